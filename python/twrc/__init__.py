"""Two-way relaying with analogue network coding, for GNU Radio.

The names in `__all__` are the public interface. Each loads on first use, so `import twrc` is
quick and the theory works where GNU Radio is not installed.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "errors": ["InfeasibleError", "InputError", "RunError", "SolverError", "TwrcError"],
    "model.channel": ["Channel"],
    "model.powers": ["Powers"],
    "theory.beamformer": ["Beamformer", "evaluate"],
    "theory.schemes": ["beamform"],
    "theory.min_power": ["min_relay_power"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'twrc' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"twrc.{_MODULE_OF[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
