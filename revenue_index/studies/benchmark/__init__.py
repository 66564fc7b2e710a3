"""A real asset's revenue against the index."""
