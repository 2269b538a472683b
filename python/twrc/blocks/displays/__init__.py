"""Blocks that show what relays, meters and packet receivers say in their messages."""
