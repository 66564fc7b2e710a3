"""Files and downloads become validated prices by day."""
