"""Opening a recording, and reading its samples."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, file_path, number, positive, public_errors, reworded, switch, text

if TYPE_CHECKING:
    from ._opened import Opened


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """One channel of a recording.

    `kind` is `field`, `reference`, `ecg`, `eeg`, `trigger` or `aux`. `position_m` and `normal` (3,)
    are the pick-up loop's, in the chest or head frame, or None.
    """

    name: str
    kind: str
    unit: str
    bad: bool
    position_m: NDArray[np.float64] | None
    normal: NDArray[np.float64] | None


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Samples that never arrived."""

    start_s: float
    duration_s: float
    n_samples: int
    reason: str


@dataclass(frozen=True, kw_only=True)
class Marker:
    """An event in the file, or a note of the operator's.

    One that has a `duration_s`, and whose text begins with "bad", is left out of every analysis.
    """

    time_s: float
    text: str
    duration_s: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """A stretch of a recording.

    `values` (channels, times) are in each channel's unit, and NaN in gaps and damage.
    """

    times_s: NDArray[np.float64]
    values: NDArray[np.float64]
    channels: tuple[Channel, ...] = field(repr=False)
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """From `open_recording`, `from_mne` or `Analysis.averages`. Use it in `with`, or `close` it.

    `duration_s` counts the gaps, and `n_samples` does not. `body` is `chest` or `head`, or None
    without geometry. `n_averaged` is None unless this is an average. `conditions` name the file's
    averages, if it has several.
    """

    n_samples: int
    sfreq_hz: float
    start_s: float
    duration_s: float
    simulated: bool
    body: str | None
    n_averaged: int | None
    conditions: tuple[str, ...]
    channels: tuple[Channel, ...] = field(repr=False)
    gaps: tuple[Gap, ...] = field(repr=False)
    markers: tuple[Marker, ...] = field(repr=False)
    notes: tuple[str, ...]
    # One `Opened`, or nothing once closed.
    _opened: list[Any] = field(repr=False)

    def read(
        self,
        *,
        time_s: float | None = None,
        until_s: float | None = None,
        channels: Iterable[str] | None = None,
        skip_gaps: bool = False,
    ) -> Samples:
        """The samples as stored, from `time_s` to `until_s` inclusive. The default is all.

        With `skip_gaps`, a gap is a step in `times_s` instead of NaN, and takes no memory.
        """
        from ...storage.holes import gap_remarks
        from ...storage.spans import spans_in_words, spans_of
        from ..instants.dipoles import last_time
        from ..instants.samples import sample_at

        with using(self) as opened:
            raw = opened.marked()
            rows = self._rows(channels)
            first = 0
            stop = raw.stop
            if time_s is not None:
                first = sample_at(raw, number("time_s", time_s), "--time")
            if until_s is not None:
                stop = sample_at(raw, number("until_s", until_s), "--until") + 1
            if time_s is not None:
                last_time(time_s, until_s)
            gaps = raw.gaps if switch("skip_gaps", skip_gaps) else []
            edges = [first, *(edge for gap in gaps for edge in (gap.start, gap.stop)), stop]
            runs = np.clip(edges, first, stop).reshape(-1, 2).tolist()
            times_s = np.empty(sum(run_stop - run_start for run_start, run_stop in runs))
            values = np.empty((len(rows), len(times_s)))
            # In pieces, so that one channel of a long file does not need the memory of all.
            step = max(2**22 // len(self.channels), 1)
            done = 0
            for run_start, run_stop in runs:
                for start in range(run_start, run_stop, step):
                    end = min(start + step, run_stop)
                    place = slice(done, done + end - start)
                    values[:, place] = raw.read(start, end)[rows]
                    times_s[place] = self.start_s + np.arange(start, end) / self.sfreq_hz
                    done = place.stop
        lacks = done < stop - first or np.isnan(values).any()
        notes = gap_remarks(raw) if lacks else []
        if spans := [span for span in spans_of(raw) if span[0] < stop and span[1] > first]:
            notes.append(f"These samples include spans marked bad: {spans_in_words(raw, spans)}.")
        return Samples(
            times_s=times_s,
            values=values,
            channels=tuple(self.channels[row] for row in rows),
            notes=tuple(notes),
        )

    def close(self) -> None:
        """Release the file. Results and the attributes stay valid."""
        if self._opened:
            self._opened.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _rows(self, names: Iterable[str] | None) -> list[int]:
        rows = {channel.name: row for row, channel in enumerate(self.channels)}
        if names is None:
            return list(rows.values())
        if not isinstance(names, Iterable):
            raise InputError(f"`channels` must be a list of names, not {names!r}.")
        wanted = [names] if isinstance(names, str) else [text("channels[…]", n) for n in names]
        if unknown := [name for name in wanted if name not in rows]:
            raise InputError(f"There is no channel {unknown[0]!r}.")
        return [rows[name] for name in wanted]


def open_recording(
    path: str | os.PathLike[str],
    *,
    profile: str | os.PathLike[str] | None = None,
    sensors: str | os.PathLike[str] | None = None,
    sfreq_hz: float | None = None,
    unit: str | None = None,
    condition: str | int | None = None,
) -> Recording:
    """Open a file of any supported format. The options supply what it does not say.

    `condition` picks one of several averages, by its name or by its number from 1.
    """
    from ...storage import opening
    from ...storage.recording import OpenOptions
    from ._opened import Opened

    file = file_path("path", path)
    options = OpenOptions(
        profile=None if profile is None else str(file_path("profile", profile)),
        sensors=None if sensors is None else file_path("sensors", sensors),
        sfreq=None if sfreq_hz is None else positive("sfreq_hz", sfreq_hz),
        unit=None if unit is None else text("unit", unit),
        condition=None if condition is None else str(condition),
    )
    # Samples and edits are read later, perhaps from another working folder.
    file = file.absolute()
    with public_errors():
        return described(Opened(opening.open_recording(file, options), file, options))


def described(opened: "Opened") -> Recording:
    raw = opened.marked()
    info = raw.info
    array = raw.info.array
    channels = (
        Channel(
            name=channel.name,
            kind=channel.kind.value,
            unit=channel.unit,
            bad=channel.name in array.bads,
            position_m=None if channel.coil is None else np.array(channel.coil.position, float),
            normal=None if channel.coil is None else np.array(channel.coil.normal, float),
        )
        for channel in array.channels
    )
    gaps = (
        Gap(
            start_s=float(info.time_of(gap.start)),
            duration_s=float(gap.length / info.sfreq),
            n_samples=int(gap.length),
            reason=gap.reason,
        )
        for gap in raw.gaps
    )
    return Recording(
        n_samples=int(raw.n_samples),
        sfreq_hz=float(info.sfreq),
        start_s=float(info.start_s),
        duration_s=float(raw.stop / info.sfreq),
        simulated=bool(info.simulated),
        body=None if array.body is None else array.body.facts.frame,
        n_averaged=raw.n_averaged,
        conditions=tuple(raw.conditions),
        channels=tuple(channels),
        gaps=tuple(gaps),
        markers=tuple(
            Marker(
                time_s=float(info.time_of(m.sample)),
                text=m.text,
                duration_s=float(m.length / info.sfreq),
            )
            for m in raw.markers
        ),
        notes=reworded(raw.notes),
        _opened=[opened],
    )


@contextmanager
def using(recording: Recording) -> "Iterator[Opened]":
    if not isinstance(recording, Recording):
        raise InputError(
            "`recording` must come from `open_recording` or `from_mne`, "
            f"and this is a {type(recording).__name__}."
        )
    if not recording._opened:
        raise InputError("The recording is closed.")
    with public_errors():
        yield recording._opened[0]
