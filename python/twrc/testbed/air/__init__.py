"""The emulated air between the nodes."""
