"""The versions stamped on outputs. Each stored format keeps its own version beside its code."""

PACKAGE_VERSION = "0.4.0"

# Raise this with any change that moves a number for the same prices and settings.
METHOD_VERSION = 1
