"""Finding earthquakes in the stream."""
