"""Makes `from gnuradio import twrc` give the very module that `import twrc` gives."""

import importlib
import sys

sys.modules[__name__] = importlib.import_module("twrc")
