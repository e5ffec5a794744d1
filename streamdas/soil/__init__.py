"""Nonlinear soil."""
