"""The twrc command: one module for each subcommand."""
