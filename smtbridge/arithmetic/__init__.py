"""Linear arithmetic that needs no solver."""
