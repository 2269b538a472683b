"""check_python.py [LIBRARY...]: print GNU Radio's prefix, or fail with what this Python lacks.

Old Pythons must be able to read this file.
"""

import sys
from pathlib import Path

if sys.version_info < (3, 10):  # noqa: UP036
    sys.exit(f"Python {sys.version.split()[0]} is too old: gr-twrc needs 3.10 or later")
sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python"))

from twrc.runtime.dependencies import gnuradio_too_old, load, too_old  # noqa: E402

try:
    gr = load("gnuradio.gr")
    complaints = [gnuradio_too_old(f"{gr.major_version()}.{gr.api_version()}")]
    complaints += map(too_old, sys.argv[1:])
    if any(complaints):
        sys.exit("; ".join(filter(None, complaints)))
    for library in sys.argv[1:]:
        load(library)
except ImportError as error:
    sys.exit(str(error))
print(gr.prefix())
