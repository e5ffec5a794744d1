"""What InfluxDB is told, as line protocol."""
