"""The general parts of the package know no particular topology.

The import contracts in pyproject.toml keep scenarios and protocols out of them. This catches what
needs no import: a terminal's name or number, or arithmetic that finds its partner.
"""

import re
from pathlib import Path

import pytest

import twrc

PACKAGE = Path(twrc.__file__).parent
GENERAL_PARTS = [
    "system",
    "blocks/slots",
    "blocks/meters",
    "phy/receivers",
    "phy/measurement",
    *(f"flowgraphs/{name}.py" for name in ("air", "link", "formats", "graph", "measurement")),
]
TOPOLOGY = r"S[12]|pairs|\^ 1\b|% 2\b|(?i:terminal)"
SCHEDULE_HINTS = r"\bWiring\b|\bclass Path\b|slots_sent|slots_heard|sends_xor"


def source_files(part="", without=()):
    path = PACKAGE / part
    files = [path] if path.is_file() else sorted(path.rglob("*.py"))
    assert files, f"{part} has moved"
    return [file for file in files if file.relative_to(PACKAGE).parts[0] not in without]


def lines_with(pattern, files):
    return [
        f"{file.relative_to(PACKAGE)}:{number}: {line.strip()}"
        for file in files
        for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1)
        if re.search(pattern, line)
    ]


@pytest.mark.parametrize("part", GENERAL_PARTS)
def test_a_general_part_names_no_terminal_and_finds_no_partner(part):
    assert lines_with(TOPOLOGY, source_files(part)) == []


def test_the_search_finds_the_topology_where_it_belongs():
    assert lines_with(TOPOLOGY, source_files("compat"))


def test_slots_are_the_only_description_of_a_protocol():
    assert lines_with(SCHEDULE_HINTS, source_files(without=["testbed"])) == []


def test_only_the_hand_wired_relay_has_a_listener():
    assert lines_with("listener", source_files(without=["testbed", "compat"])) == []
