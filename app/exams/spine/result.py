"""What a spine exam comes to: its velocities, its verdict, and its keys."""

from dataclasses import dataclass
from typing import Any, Self

from ....analysis.averages.values import Average, Evoked
from ....analysis.exams.spine.conduction import Conduction, Volley
from ....analysis.measures import Measure
from ....analysis.progress import Progress, unwatched
from ...averages.result import EvokedResult, result_fields
from ...kinds.result import Verdict

# The key, title, unit, the unit's size and the digits of each measure.
_MEASURES = (
    ("conduction_velocity_m_per_s", "Velocity", "m/s", 1.0, 1),
    ("conduction_velocity_low_m_per_s", "Lower 95 % limit", "m/s", 1.0, 1),
    ("conduction_velocity_high_m_per_s", "Upper 95 % limit", "m/s", 1.0, 1),
    ("conduction_gof", "Fit", "%", 1e-2, 1),
    ("conduction_latency_s", "Latency", "ms", 1e-3, 2),
    ("conduction_depth_m", "Depth", "mm", 1e-3, 0),
    ("conduction_angle_deg", "Direction", "°", 1.0, 0),
)
_NO_TRIAL = "No trial was averaged."


@dataclass(frozen=True, eq=False, kw_only=True)
class SpineResult(EvokedResult):
    """An analysed spine exam.

    `conductions` has each average with its fit. The `measures` are the first one's.
    """

    conductions: tuple[tuple[Average, Conduction], ...]

    @classmethod
    def of(cls, exam: Evoked, conductions: tuple[tuple[Average, Conduction], ...]) -> Self:
        measures = _measures(conductions[0][1] if conductions else Conduction(None))
        return cls(**result_fields(exam), measures=measures, conductions=conductions)

    def verdict(self) -> Verdict:
        if self.problems:
            return super().verdict()
        usable = any(conduction.volley for _, conduction in self.conductions)
        good = f"✓ Usable: {self.summary}. The patient can get up."
        lead = good if usable else f"⚠ {self.summary}."
        return Verdict(" ".join([lead, *self._findings(), *self.remarks]), usable)

    def keys(self, progress: Progress = unwatched) -> dict[str, Any]:
        """Of the first condition. Further ones are among the remarks."""
        first = self.averages[0] if self.averages else None
        usual = super().keys(progress)
        if first is None:
            usual["reasons"] = {"condition": _NO_TRIAL, **usual["reasons"]}
        # Tables have their columns in this order.
        leading = {
            **self.state_keys(),
            "kind": self.kind,
            "condition": first.name if first else None,
            "n_averaged": first.n_averaged if first else 0,
        }
        return leading | usual | {"remarks": [*self.remarks, *self._findings()[1:]]}

    def details(self, keys: dict[str, Any]) -> list[str]:
        changed = (f"{m.title}: {m.marked_text}" for m in self.changed_measures)
        return [*self._findings(), *changed]

    def _findings(self) -> list[str]:
        return [_finding_words(average, found) for average, found in self.conductions]


def _measures(found: Conduction) -> tuple[Measure, ...]:
    values: tuple[float | None, ...] = (None,) * len(_MEASURES)
    reason = found.reason or _NO_TRIAL
    if (volley := found.volley) is not None:
        velocities = volley.velocity_m_per_s, *volley.limits_m_per_s
        values = *velocities, volley.gof, volley.latency_s, volley.depth_m, volley.angle_deg
        reason = ""
    return tuple(
        Measure(key, "Conduction", title, value, unit, size, digits, reason)
        for (key, title, unit, size, digits), value in zip(_MEASURES, values, strict=True)
    )


def velocity_words(volley: Volley) -> str:
    low, high = volley.limits_m_per_s
    return f"{volley.velocity_m_per_s:.1f} m/s (95 % limits {low:.1f} to {high:.1f})"


def _finding_words(average: Average, found: Conduction) -> str:
    if found.volley is None:
        return f"{average.name}: no velocity. {found.reason}"
    return f"{average.name}: {velocity_words(found.volley)}."
