"""What every service stands on: its process, its supervisor and its stream."""
