"""Filling the market folders from the publishers that need no contract."""
