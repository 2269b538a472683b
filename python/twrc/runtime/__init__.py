"""What a run needs of its machine: libraries, folders, cores, and a way to stop."""
