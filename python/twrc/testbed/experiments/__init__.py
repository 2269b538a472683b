"""The demo, and the theory that stands beside it."""
