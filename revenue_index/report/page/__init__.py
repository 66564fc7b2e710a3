"""The page: its figures, its templates, and the scripts and data that make it interactive."""
