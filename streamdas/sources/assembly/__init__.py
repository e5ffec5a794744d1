"""From raw pieces to blocks on the grid of time."""
