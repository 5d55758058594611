"""Weather files in, one checked series of light out."""
