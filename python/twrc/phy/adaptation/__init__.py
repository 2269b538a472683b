"""Adaptive modulation and coding: frames whose format follows the SINR."""
