"""The adapter service: from an interrogator's stream or files to published blocks."""
