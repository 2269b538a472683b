"""twrc doctor"""

import argparse
import json

from twrc.cli.diagnosis import diagnose
from twrc.console import add_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    findings = []
    for finding in diagnose():
        findings.append(finding._asdict())
        if not arguments.json:
            print(f"{finding.status:<5} {finding.subject}: {finding.detail}")
            if finding.cure:
                print(f"      cure: {finding.cure}")
    healthy = all(finding["status"] != "FAIL" for finding in findings)
    if arguments.json:
        print(json.dumps({"ok": healthy, "checks": findings}), file=arguments.stdout)
    return 0 if healthy else 1
