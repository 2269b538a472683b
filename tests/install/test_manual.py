"""The tutorial runs as it is printed, and the look-up page is whole."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import twrc

ROOT = Path(__file__).parents[2]


def test_the_tutorial(tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text()
    for name, content in re.findall(r"Save this as `(\S+)`.*?```\w+\n(.*?)```", text, re.S):
        (tmp_path / name).write_text(content)
    done = subprocess.run(
        ["bash", "-ec", "".join(re.findall(r"```sh\n(.*?)```", text, re.S))],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=230,
    )
    assert done.returncode == 0, done.stderr
    assert "1.024" in done.stdout
    assert "gap to the optimum" in done.stdout
    results = re.findall(r"`(\w+/\w+\.\w+)`", text)
    assert len(results) >= 3
    assert all((tmp_path / name).is_file() for name in results)


def test_every_public_name_is_on_the_look_up_page():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/python.md").read_text()))
    assert set(twrc.__all__) - listed == set()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_and_pictures_exist(page):
    targets = re.findall(r'(?:\]\(|src=")(?!http)([\w./]+)', page.read_text())
    assert [each for each in targets if not (page.parent / each).exists()] == []
