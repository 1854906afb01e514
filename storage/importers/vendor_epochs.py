"""Trials that MNE-Python has cut from a recording, shown end to end."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.sensors.stream import Block, Marker, StreamInfo, TrialCut
from ...analysis.wording import count
from ..recording import Recording


class EpochsRecording(Recording):
    """Trials end to end. `read_trial(index)` reads one (channels, times) when it is asked for."""

    def __init__(self, epochs: Any, info: StreamInfo, read_trial: Callable[[int], Floats]) -> None:
        length = len(epochs.times)
        names = {code: name for name, code in reversed(epochs.event_id.items())}
        cut = TrialCut(
            length,
            round(-epochs.tmin * info.sfreq),
            tuple(str(names.get(code, code)) for code in epochs.events[:, 2].tolist()),
            baseline_corrected=epochs.baseline is not None,
        )
        super().__init__(replace(info, trial_cut=cut), length * len(cut.conditions))
        self._length = length
        self._read_trial = read_trial
        self._last: tuple[int, Floats] = -1, np.zeros((0, 0))
        self.breaks = list(range(length, self.stop, length))
        # A trial may begin after its stimulus, or end before it.
        marked = min(max(cut.before, 0), length - 1)
        self.markers = [Marker(n * length + marked, text) for n, text in enumerate(cut.conditions)]
        self.part_note = (
            f"The file holds {count(len(cut.conditions), 'trial')} from {1e3 * epochs.tmin:z.0f} "
            f"to {1e3 * epochs.tmax:z.0f} ms, shown end to end."
        )
        self.notes.append(self.part_note)
        if len(epochs.annotations or ()):
            self.notes.append("The annotations of the original recording were left out.")

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        start = max(start, 0)
        stop = min(stop, self.stop)
        for index in range(start // self._length, -(-stop // self._length)):
            # Neighbouring reads mostly want the same trial.
            if (last := self._last)[0] != index:
                last = index, self._read_trial(index)
                self._last = last
            begins = index * self._length
            first = max(start, begins)
            if first < stop:
                yield Block(first, last[1][:, first - begins : stop - begins])
