"""The flowgraphs of the separate testbed processes."""
