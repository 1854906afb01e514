"""The covariances that SAM rests on: of a whole recording, or of windows of its trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..progress import Progress
from ..signal.band import Band
from ..signal.signals import Signals
from .imaging import Window, window_words


@dataclass(eq=False)
class Products:
    """Sums products of band-passed channels. It counts the instants that lack any of them."""

    total: Floats
    count: int = 0
    missing: int = 0

    def add(self, values: Floats) -> None:
        whole = np.isfinite(values.sum(axis=0))
        if not whole.all():
            values = values[:, whole]
        self.total += values @ values.T
        self.count += values.shape[1]
        self.missing += len(whole) - values.shape[1]

    @property
    def covariance(self) -> Floats:
        return self.total / max(self.count, 1)


def of_recording(signals: Signals, rows: Ints, band: Band, progress: Progress) -> Products:
    products = Products(np.zeros((len(rows), len(rows))))
    for _, values in signals.pieces(band, progress):
        products.add(values[rows])
    return products


def of_trials(
    signals: Signals,
    rows: Ints,
    band: Band,
    stimuli: Sequence[int],
    windows: tuple[Window, Window],
    progress: Progress,
) -> tuple[list[Products], int]:
    """For each window, over the trials that hold both; and the number of those trials."""
    edges = np.round(np.array(windows) * signals.sfreq).astype(int)
    for window, (start, stop) in zip(windows, edges, strict=True):
        if stop <= start:
            raise InputError(f"The window from {window_words(window)} is empty.")
    if edges[:, 0].max() < edges[:, 1].min():
        raise InputError("The active and the control window overlap.")
    first = int(edges.min())
    length = int(np.ptp(edges))
    sums = [Products(np.zeros((len(rows), len(rows)))) for _ in windows]
    count = 0
    for epoch in signals.epochs([s + first for s in sorted(stimuli)], length, band, progress):
        if epoch is not None:
            count += 1
            for products, (start, stop) in zip(sums, edges - first, strict=True):
                products.add(epoch[rows, start:stop])
    return sums, count
