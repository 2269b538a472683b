"""Blocks for several pairs, and for terminals with several antennas."""
