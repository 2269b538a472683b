"""Meters. What they report comes from samples and bits, never from the signal model."""
