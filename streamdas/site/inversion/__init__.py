"""Models of the ground from dispersion."""
