"""Portfolios after EAO (Energy Asset Optimization): assets bring their own variables, and meet only at nodes."""
