"""Top blocks, and the runner that they all go through."""
