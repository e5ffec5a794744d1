"""Grafana's datasource, dashboards and alert rules, as files or through its API."""
