"""Verification: an independent audit of every value, and the exact optimum to set each schedule against."""
