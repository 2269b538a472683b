"""twrc doctor"""

import argparse
import json
import subprocess
import sys

from twrc.arguments.console import add_json
from twrc.cli.diagnosis import LIMIT_FILE, Finding, diagnose, numpy_limit
from twrc.errors import RunError
from twrc.runtime.dependencies import belongs_to_the_system


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)
    parser.add_argument(
        "--hold-numpy",
        action="store_true",
        help="only set this environment's pip to keep a NumPy with which GNU Radio loads",
    )


def _pip_config(*words: str) -> str:
    command = [sys.executable, "-m", "pip", "config", *words]
    done = subprocess.run(command, capture_output=True, errors="replace")
    if done.returncode:
        raise RunError(f"`pip config` failed, so mend pip first: {done.stderr.strip()}")
    return done.stdout


def _hold_numpy() -> Finding:
    if belongs_to_the_system():
        raise RunError("this Python is the system's: run this in a virtual environment")
    if (limit := numpy_limit()) is None:
        raise RunError("no GNU Radio was found to hold NumPy for. `twrc doctor` says why.")
    LIMIT_FILE.write_text(f"{limit}\n")
    settings = dict(line.partition("=")[::2] for line in _pip_config("list").splitlines())
    # The new setting hides those of the user and the system. pip parts it at spaces, hence a URL.
    before = settings.get("install.constraint") or settings.get("global.constraint", "")
    others = [each for each in before.strip("'").split() if not each.endswith(LIMIT_FILE.name)]
    _pip_config("--site", "set", "install.constraint", " ".join([*others, LIMIT_FILE.as_uri()]))
    return Finding("ok", "pip", f"it now keeps {limit} in {sys.prefix}")


def run(arguments: argparse.Namespace) -> int:
    findings = []
    for finding in [_hold_numpy()] if arguments.hold_numpy else diagnose():
        findings.append(finding._asdict())
        if not arguments.json:
            print(f"{finding.status:<5} {finding.subject}: {finding.detail}")
            if finding.cure:
                print(f"      cure: {finding.cure}")
    healthy = all(finding["status"] != "FAIL" for finding in findings)
    if arguments.json:
        print(json.dumps({"ok": healthy, "checks": findings}), file=arguments.stdout)
    return 0 if healthy else 1
