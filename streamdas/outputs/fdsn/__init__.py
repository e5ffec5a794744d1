"""What the FDSN's formats say of the cable: its stations, their samples, and its own metadata."""
