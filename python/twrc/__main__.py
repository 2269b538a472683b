"""`python -m twrc` is the `twrc` command."""

import sys

from twrc.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
