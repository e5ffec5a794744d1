"""What the services keep for their own running."""
