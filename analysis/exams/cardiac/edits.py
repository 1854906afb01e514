"""What the operator has changed in a cardiac exam's analysis."""

from dataclasses import asdict, fields, replace
from typing import Self

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...beats.values import MARK_TITLES, AveragedBeat, Beats, Marks
from ...kind_edits import KindEdits, Scrubber
from ...wording import count, listed
from .stress.stages import Stage

_SAME_BEAT_S = 0.1


class CardiacEdits(KindEdits):
    """Beats are named by their times, so that edits outlive changes in how beats are found.

    `template_like_s` is a beat of the shape that is reported, if that is not the normal one.
    `marks_s` count from the moment `marks_from_s` in one beat.
    """

    template_like_s: float | None = None
    dropped_s: tuple[float, ...] = ()
    kept_s: tuple[float, ...] = ()
    marks_s: dict[str, float] = {}
    marks_from_s: float = 0.0
    # When stages begin, in place of their markers. None removes one.
    stages_s: dict[str, float | None] = {}
    # Channels to use although they disagree with their neighbours.
    trusted: tuple[str, ...] = ()

    def deidentified(self, scrubber: Scrubber) -> Self:
        like_s = self.template_like_s
        return type(self)(
            template_like_s=None if like_s is None else scrubber.time(like_s),
            dropped_s=tuple(map(scrubber.time, self.dropped_s)),
            kept_s=tuple(map(scrubber.time, self.kept_s)),
            marks_s=self.marks_s,
            stages_s={
                stage: None if time_s is None else scrubber.time(time_s)
                for stage, time_s in self.stages_s.items()
                if stage in list(Stage)
            },
            trusted=self.trusted,
            marks_from_s=scrubber.time(self.marks_from_s) if self.marks_s else 0.0,
        )

    def template(self, beats: Beats, times: Floats) -> int:
        """The template of the beats to average. `times` (beats,) are the beats', in seconds."""
        like = _nearest(times, () if self.template_like_s is None else (self.template_like_s,))
        return max(int(beats.template[like[0]]), 0) if len(like) else 0

    def used(self, beats: Beats, times: Floats) -> Bools:
        """Which beats (beats,) are averaged, after the operator's choices. `times` are seconds."""
        return self.fit(beats, times) & (beats.template == self.template(beats, times))

    def fit(self, beats: Beats, times: Floats) -> Bools:
        """Which beats (beats,) may enter an average of their own shape."""
        fit = np.array([not flaw for flaw in beats.flaws], dtype=bool)
        fit[_nearest(times, self.kept_s)] = True
        fit[_nearest(times, self.dropped_s)] = False
        return fit

    def with_template(self, template: int, beats: Beats, times: Floats) -> Self:
        """Reports that shape. Moved marks are cleared, as they were placed on another."""
        members = times[beats.template == template]
        like_s = float(members[len(members) // 2]) if template and len(members) else None
        return self.changed(template_like_s=like_s, marks_s={})

    def with_beats(self, times_s: list[float], used: bool) -> Self:
        def without(listed: tuple[float, ...]) -> tuple[float, ...]:
            return tuple(t for t in listed if all(abs(t - u) > _SAME_BEAT_S for u in times_s))

        dropped = without(self.dropped_s)
        kept = without(self.kept_s)
        return self.changed(
            dropped_s=dropped if used else (*dropped, *times_s),
            kept_s=(*kept, *times_s) if used else kept,
        )

    def with_mark(
        self, name: str, time_s: float, shown: Marks, times: Floats, beat_s: float
    ) -> Self:
        """Move one mark, but not past its neighbours. `beat_s` is the time of any averaged beat."""
        order = list(asdict(shown).values())
        place = list(MARK_TITLES).index(name)
        earliest = max((t for t in order[:place] if t is not None), default=-np.inf)
        latest = min((t for t in order[place + 1 :] if t is not None), default=np.inf)
        moved = {key: value + self._shift(times) for key, value in self.marks_s.items()}
        moved[name] = min(max(time_s, earliest + 0.001), latest - 0.001)
        return self.changed(marks_s=moved, marks_from_s=beat_s)

    def marks(self, found: Marks, beat: AveragedBeat, times: Floats) -> Marks:
        """The found marks with the moved ones in their place, less any now out of order."""
        names = [field.name for field in fields(Marks)]
        shift = self._shift(times)
        moved = {
            n: float(beat.times[beat.index(t + shift)])
            for n, t in self.marks_s.items()
            if n in names
        }
        clashing = {
            name: None
            for place, name in enumerate(names)
            if (time_s := getattr(found, name)) is not None
            and any((t - time_s) * (names.index(other) - place) < 0 for other, t in moved.items())
        }
        return replace(found, **{**clashing, **moved})

    def in_words(self, beats: Beats, times: Floats) -> tuple[str, ...]:
        template = self.template(beats, times)
        flawed = np.array([bool(flaw) for flaw in beats.flaws], dtype=bool)
        dropped = int((~flawed[_nearest(times, self.dropped_s)]).sum())
        kept = int(flawed[_nearest(times, self.kept_s)].sum())
        moved = ", ".join(title for name, title in MARK_TITLES.items() if name in self.marks_s)
        words = (
            f"averaged beat shape {template + 1} instead of the normal one" if template else "",
            f"dropped {count(dropped, 'beat')}" if dropped else "",
            f"kept {count(kept, 'rejected beat')}" if kept else "",
            f"moved {moved}" if moved else "",
            *(
                f"removed the stage {stage}" if at_s is None else f"began {stage} at {at_s:.1f} s"
                for stage, at_s in self.stages_s.items()
            ),
            f"vouched for {listed(self.trusted)}" if self.trusted else "",
        )
        return tuple(filter(None, words))

    def _shift(self, times: Floats) -> float:
        anchor = _nearest(times, (self.marks_from_s,))
        return self.marks_from_s - float(times[anchor[0]]) if len(anchor) else 0.0


def _nearest(times: Floats, wanted: tuple[float, ...]) -> Ints:
    """The beats at the wanted times; a time with no beat near it is left out."""
    if not len(times) or not wanted:
        return np.zeros(0, dtype=int)
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, wanted)
    return nearest[np.abs(times[nearest] - wanted) < _SAME_BEAT_S]
