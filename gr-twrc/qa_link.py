"""ctest's check of an install, which needs no pytest: the default link agrees with theory."""

import sys

from gnuradio import twrc

report = twrc.simulate(timeout=120)
for name in ("r21", "r12"):
    print(name, report.theory[name], report.measured[name])
    if abs(report.measured[name] - report.theory[name]) > 0.01:
        sys.exit(f"the measured {name} is off")
