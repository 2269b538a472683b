"""Spot checks with which blocks notice that their samples are not what they were told."""
