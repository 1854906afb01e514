"""`isofield exams`"""

from argparse import Namespace

from ..kinds.registry import all_kinds, plugin_problems
from .common import print_json, tell


def run(arguments: Namespace) -> int:
    kinds = [{"name": k.name, "title": k.title, "body": k.body.value} for k in all_kinds()]
    for problem in plugin_problems():
        tell(problem)
    if arguments.json:
        print_json({"exams": kinds})
        return 0
    print(f"{'Name':14} {'Body':8} Title")
    for kind in kinds:
        print(f"{kind['name']:14} {kind['body']:8} {kind['title']}")
    return 0
