"""The terminal and the relay as state machines: samples in, timed bursts out."""
