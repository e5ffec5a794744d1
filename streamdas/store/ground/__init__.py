"""What noise says of the ground."""
