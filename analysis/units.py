"""SI values as people read them."""

import math

ARBITRARY = "a.u."
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k"}


def screen_unit(magnitude: float, unit: str) -> tuple[float, str]:
    """The size in SI, and the name, of the unit in which `magnitude` reads between 1 and 1000."""
    if unit == "T/m":
        size, name = screen_unit(magnitude / 100, "T")
        return size * 100, f"{name}/cm"
    if unit not in ("T", "V", "s") or not 0 < abs(magnitude) < math.inf:
        return 1.0, unit
    power = min(max(3 * math.floor(math.log10(abs(magnitude)) / 3 + 1e-9), -15), 3)
    return 10.0**power, _PREFIXES[power] + unit


def format_si(value: float, unit: str) -> str:
    """For example `2.5 pT`."""
    size, name = screen_unit(value, unit)
    return f"{float(f'{value / size:.3g}'):g} {name}".replace("-", "−")


def round_up_125(value: float) -> float:
    """The smallest of 1, 2, 5, 10, 20… that is at least `value`, which must be positive."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= value * (1 - 1e-9))


def step_125(value: float, steps: int) -> float:
    """Move along the 1, 2, 5, 10… series."""
    value = round_up_125(value)
    for _ in range(abs(steps)):
        value = round_up_125(value * (1.5 if steps > 0 else 0.35))
    return value


def format_clock(seconds: float) -> str:
    """For example `01:05`, or `1:01:05` from an hour on."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute:02}:{second:02}"
