"""Print the pip constraint that keeps GNU Radio working: run it with GNU Radio's Python.

GNU Radio's bindings only load with the major version of NumPy that they were built for.
"""

import numpy

major = int(numpy.__version__.split(".")[0])
print(f"numpy>={major},<{major + 1}")
