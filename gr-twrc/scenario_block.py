"""Prints Companion's Scenario block from the settings' own table.

./run python gr-twrc/scenario_block.py > grc/twrc_scenario.block.yml
"""

import textwrap
from typing import Any

import yaml

from twrc.scenario import SETTINGS
from twrc.scenario.description import subject_of

_ON_THE_CANVAS = ("antennas", "pairs", "terminal_antennas", "snr_db", "scheme")
_ABOUT = """Every setting of a network, for a Network block. They are those of twrc simulate, and
all are live. None leaves a setting to follow from the others. For a system of your own, write
its function in a Python Module block, and name it as system, such as mine.tdbc."""
_OF_THE_SYSTEM = {
    "id": "parameters",
    "label": "parameters",
    "category": "System",
    "dtype": "raw",
    "default": "{}",
    "hide": "${ 'none' if parameters else 'part' }",
}


def _parameter(name: str) -> dict[str, Any]:
    kind, default = SETTINGS[name].metadata["kind"], SETTINGS[name].default
    tab = subject_of(name).removeprefix("the ").split()[0].rstrip(",").capitalize()
    found: dict[str, Any] = {
        "id": name,
        "label": name,
        "category": "General" if tab == "Nodes" else tab,
        "dtype": "raw",
    }
    found["default"] = repr(10**12 if name == "symbols" else default)
    if isinstance(kind, tuple):  # as a string, a variable's name could be taken for the word itself
        words = [word for word in kind if ":" not in word]
        found |= {"options": list(map(repr, words)), "option_labels": words}
    elif kind is bool:
        found["dtype"] = "bool"
    is_changed = "True" if name in _ON_THE_CANVAS else f"{name} != {found['default']}"
    return found | {"hide": f"${{ 'none' if {is_changed} else 'part' }}"}


def block() -> str:
    # Companion would take a keyword for the user's variable of that name.
    settings = ", ".join(f"'{name}': ${{{name}}}" for name in SETTINGS)
    made = "twrc.Scenario(**{" + settings + "}, **${parameters})"
    keywords = ", ".join(f"{name}={name}" for name in SETTINGS)
    lines = [f"{name}: {declared.metadata['help']}." for name, declared in SETTINGS.items()]
    lines.append("parameters: those of that function, such as {'direct_db': direct_db}.")
    listed = "\n".join(
        textwrap.fill(x, 96, initial_indent="  ", subsequent_indent="    ") for x in lines
    )
    definition = {
        "id": "twrc_scenario",
        "label": "Scenario",
        "category": "[Two-Way Relay]/Variables",
        "flags": ["show_id", "python"],
        "parameters": [*map(_parameter, SETTINGS), _OF_THE_SYSTEM],
        "value": "${ twrc.Scenario(" + keywords + ", **parameters) }",
        "templates": {
            "imports": "from gnuradio import twrc",
            "var_make": f"self.${{id}} = ${{id}} = {made}",
            "callbacks": [f"self.set_${{id}}({made})"],
        },
        "file_format": 1,
    }
    text = yaml.safe_dump(definition, sort_keys=False, width=100, default_flow_style=None)
    about = textwrap.indent(f"{_ABOUT}\n\nParameters:\n{listed}", "  ")
    return f"# Made by gr-twrc/scenario_block.py.\n{text}documentation: |-\n{about}\n"


if __name__ == "__main__":
    print(block(), end="")
