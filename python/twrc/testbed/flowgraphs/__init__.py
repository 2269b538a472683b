"""The flowgraphs of the separate processes."""
