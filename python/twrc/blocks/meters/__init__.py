"""Meters. They read samples and bits, and never a tag."""
