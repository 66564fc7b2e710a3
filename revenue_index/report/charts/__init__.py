"""The static pictures of the index."""
