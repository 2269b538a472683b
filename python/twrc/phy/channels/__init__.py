"""Fading, noise, and streams through a matrix."""
