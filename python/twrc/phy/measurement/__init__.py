"""Rates, error rates and information from samples, with their intervals."""
