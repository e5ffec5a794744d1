"""Channel quality."""
