"""Three models from the field, each for any prices and built on the same storage constraints."""
