"""`isofield doctor`"""

from argparse import Namespace
from dataclasses import asdict

from ..doctor import Grade, examine
from ..settings import SettingsFile
from .common import print_json


def run(arguments: Namespace) -> int:
    stored = SettingsFile()
    findings = examine(stored.settings, stored.problem, arguments.profile)
    if arguments.json:
        print_json({"checks": [asdict(finding) for finding in findings]})
    else:
        for finding in findings:
            print(f"{finding.status:8} {finding.name:11} {finding.detail}")
    return int(any(finding.status is Grade.FAILED for finding in findings))
