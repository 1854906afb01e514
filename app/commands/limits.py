"""`analyze --limits`"""

from pathlib import Path

from ...analysis.errors import InputError
from ..kinds.registry import all_kinds
from .common import tell


def check_limits(path: Path | None, has_report: bool) -> None:
    """A bad file that was named stops the command. The site's own only costs the limits."""
    if not has_report:
        if path is not None:
            raise InputError("--limits are printed on the report, so give --report too.")
        return
    for problem in filter(None, (kind.limits_problem(path) for kind in all_kinds())):
        if path is not None:
            raise InputError(problem)
        tell(f"No published limits are shown. {problem}")
