"""twrc testbed, which lives with the rest of the testbed."""

from twrc.testbed.cli.command import add_arguments, run

__all__ = ["add_arguments", "run"]
