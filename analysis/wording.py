"""Counts, lists and numbers as the operator reads them."""

from collections.abc import Sequence


def count(how_many: int, thing: str) -> str:
    return f"{how_many} {thing}" if how_many == 1 else f"{how_many} {thing}s"


def listed(names: Sequence[str], limit: int = 6) -> str:
    """For example `A1, A2 and 34 more`."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def number(value: float, style: str = ".10g", sign: str = "") -> str:
    """With a true minus sign, and no minus on zero."""
    return format(value, f"{sign}z{style}").replace("-", "−")


def milliseconds(time_s: float) -> str:
    return f"{number(1e3 * time_s, '.0f')} ms"


def printable(text: str) -> str:
    """Text from outside, on one line and without control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
