"""The store, the nightly run, and recomputing what was stored."""
