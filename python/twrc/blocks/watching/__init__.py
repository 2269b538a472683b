"""Spot checks with which blocks notice that their samples contradict tags or settings."""
