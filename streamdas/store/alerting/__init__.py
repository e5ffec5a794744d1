"""Alerts, and the queues that carry them and the metrics out."""
