"""The one description of a network that stands behind flags, TOML keys and Python calls.

Each group of settings has a module, with a class that declares them and functions for what follows
from them: `nodes`, `band`, `propagation`, `radios`, `modem`, `relaying` and `run`. `description`
composes `Scenario` of those, `recipe` makes a `System` of it, and `setups` plans its run.
"""

from twrc.scenario.description import (
    SETTINGS,
    Scenario,
    as_scenario,
    checked_setting,
    parse_setting,
)

__all__ = ["SETTINGS", "Scenario", "as_scenario", "checked_setting", "parse_setting"]
