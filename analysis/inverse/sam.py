"""Synthetic aperture magnetometry (Robinson and Vrba 1999): a beamformer at the best direction."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..averages.values import Average
from ..errors import InputError
from ..libraries import scipy_part
from ..progress import Progress, part_of, unwatched
from ..sensors.operator import MIN_GOOD_CHANNELS
from ..signal.band import Band
from ..signal.signals import Signals
from . import band_power
from .band_power import Products
from .directions import best_mixture, gram
from .eeg_scale import eeg_words
from .image import SourceImage
from .imaging import ImagingMethod, ImagingResult, Waveform, Window, window_words
from .leads import NAM, LeadFields, mapped, samples_of

# Directions with less of the strongest one's power hold no data: SSS or the like removed them.
_EMPTY = 1e-11
_READING = 0.7
_MOST_MISMATCH = 0.4
# How far from a source a virtual channel still passes it.
_CROSSHAIR_M = 0.004
# Loadings that are tried at each node. Its own is interpolated between them.
_RUNGS = 16


class Sam:
    """`leads` are made without measured noise. `sums` are one, or the active and the control.

    The noise is that of the sensors, read from the data themselves. A baseline would not do: it
    holds the very rhythms that are to be imaged, and is filtered to another band.
    """

    def __init__(
        self,
        leads: LeadFields,
        signals: Signals,
        band: Band,
        sums: Sequence[Products],
        subject: str,
        progress: Progress,
    ) -> None:
        self.leads = leads
        self.signals = signals
        self.band = band
        whiten = leads.operator.for_samples
        parts = [whiten @ products.covariance @ whiten.T for products in sums]
        seconds = sum(products.count for products in sums) / signals.sfreq
        width = min(band.high_hz or np.inf, signals.sfreq / 2) - (band.low_hz or 0)
        independent = 2 * width * seconds
        rank = leads.operator.rank_after_sss(signals.sss_rank)
        if independent < rank or not all(products.count for products in sums):
            raise InputError(
                f"{seconds:.1f} s of complete data at {band} are too few for "
                f"{rank} channels: SAM needs "
                f"{rank / (2 * width):.1f} s. Widen the band or use more data."
            )
        self._axes, self._powers = _principal_axes(leads, np.mean(parts, axis=0), independent, rank)
        # The fewer the data, the more the weakest powers are chance, and must not be trusted.
        least = 2 * np.sqrt(len(self._powers) / independent)
        self._loadings = np.geomspace(least, max(self._powers[-1], 2 * least), _RUNGS)
        self._change = None
        if len(parts) == 2:
            self._change = self._axes.T @ (parts[0] - parts[1]) @ self._axes

        notes = (
            f"{seconds:.1f} s of data of rank {len(self._powers)}, {1e3 * leads.grid.step:g} mm "
            "grid. Noise: the sensors' own, from the weakest components of these data."
        )
        notes = f"{notes} {eeg_words(leads.array, leads.operator)}".strip()
        missing = sum(products.missing for products in sums)
        warning = f"{missing} incomplete samples were left out." if missing else ""
        image, scores = self._image(progress)
        self.finding = ImagingResult(
            image, scores, image.unit, f"{subject}, {band}", notes, warning
        )

    def _image(self, progress: Progress) -> tuple[SourceImage, Floats]:
        leads = self.leads
        grid = self.leads.grid
        signed = self._change is not None
        values = np.concatenate(
            [
                self._values(grid.points[n], leads.fields[n], grid.step)
                for n in leads.batches(progress)
            ]
        )
        nodes = grid.peaks(values, floor=0 if signed else 1)
        peaks = [
            grid.refine(
                place, lambda places: np.abs(self._values(places, leads.at(places), grid.step / 2))
            )
            for place in grid.points[nodes]
        ]
        title = (ImagingMethod.PSEUDO_T if signed else ImagingMethod.PSEUDO_Z).value
        unit = title.removeprefix("SAM ")
        places = np.reshape(peaks, (-1, 3))
        image = SourceImage(title, unit, grid.points, values, grid.step, places, signed)
        return image, values[nodes]

    def _loading(self, points: Floats, fields: Floats, reach: float) -> Floats:
        """(n,) to add to the powers, as in the robust Capon beamformer (Li, Stoica, Wang 2003).

        A plain beamformer takes a source just beside its node for interference, and cancels it
        the better the stronger it is. So each node gets the loading that hides from the filter
        as much of its field as may be wrong for a source within `reach` metres.
        """
        hidden = (self._loadings / (self._powers[:, None] + self._loadings)) ** 2
        products = (fields[:, :, None] * fields[:, None]).reshape(-1, len(hidden))
        k = fields.shape[1]
        forms = (products @ hidden.astype(np.float32)).reshape(-1, k, k, _RUNGS).astype(float)
        # The share hidden of the direction that loses least.
        shares = 1 / best_mixture(gram(fields)[:, None], np.moveaxis(forms, 3, 1))[0]
        # A source's field changes over lengths like its distance from the sensors.
        sensors = self.leads.operator.sensor_positions
        distances = scipy_part("spatial").distance.cdist(points, sensors)
        mismatch = np.minimum(reach / distances.min(axis=1), _MOST_MISMATCH)
        levels = np.log(shares)
        wanted = 2 * np.log(mismatch)[:, None]
        climbed = np.clip((wanted - levels[:, :-1]) / np.maximum(np.diff(levels), 1e-9), 0, 1)
        return np.exp(np.interp(climbed.sum(axis=1), range(_RUNGS), np.log(self._loadings)))

    def _steer(self, points: Floats, fields: Floats, reach: float) -> tuple[Floats, Floats, Floats]:
        """Power over noise at the best direction, that direction, and its weights of unit gain."""
        fields = mapped(fields, self._axes)
        filters = fields / (self._powers + self._loading(points, fields, reach)[:, None, None])
        ratio, mixture = best_mixture(gram(filters, self._powers), gram(filters))
        weights = (mixture[:, None] @ filters)[:, 0]
        field = (mixture[:, None] @ fields)[:, 0]
        return ratio, mixture, weights / np.vecdot(weights, field)[:, None]

    def _values(self, points: Floats, fields: Floats, reach: float) -> Floats:
        ratio, _, weights = self._steer(points, fields, reach)
        if self._change is None:
            return np.sqrt(ratio)
        return np.vecdot(weights @ self._change, weights) / (2 * np.vecdot(weights, weights))

    def _weights(self, point: Floats) -> tuple[Floats, Floats]:
        """What turns whitened samples into A·m at a point, and the direction of that moment."""
        self.leads.grid.require_inside(point)
        _, (mixture,), (weights,) = self._steer(
            point[None], self.leads.at(point[None]), _CROSSHAIR_M
        )
        direction, sign = self.leads.direction(point, mixture)
        return sign * NAM * self._axes @ weights, direction

    def virtual_channel(self, point: Floats, start_s: float, stop_s: float) -> Waveform:
        """In the image's band, and NaN where the recording has no samples."""
        signals = self.signals
        (weights, direction) = self._weights(point)
        start = signals.sample_at(start_s)
        stop = signals.sample_at(stop_s)
        operator = self.leads.operator
        values = signals.filtered(start, stop, self.band)
        moments = weights @ operator.for_samples @ values[operator.rows]
        times = signals.start_s + np.arange(start, stop) / signals.sfreq
        return Waveform(f"Virtual channel, {self.band}", times, moments, direction)

    def virtual_average(self, point: Floats, average: Average) -> Waveform:
        """In the average's own band."""
        weights, direction = self._weights(point)
        moments = weights @ samples_of(self.leads, average)
        return Waveform(f"Virtual channel, {average.name}", average.times, moments, direction)


def pseudo_z(
    leads: LeadFields, signals: Signals, band: Band, progress: Progress = unwatched
) -> Sam:
    """Source strength over noise, √(P/N), in the whole recording."""
    _require_edges(band)
    reading = part_of(progress, 0, _READING)
    sums = [band_power.of_recording(signals, leads.operator.rows, band, reading)]
    return Sam(leads, signals, band, sums, "Whole recording", part_of(progress, _READING, 1))


def pseudo_t(
    leads: LeadFields,
    signals: Signals,
    band: Band,
    name: str,
    stimuli: Sequence[int],
    windows: tuple[Window, Window],
    progress: Progress = unwatched,
) -> Sam:
    """(Pa − Pc) / (Na + Nc) for the active and the control window about the `stimuli`."""
    _require_edges(band)
    reading = part_of(progress, 0, _READING)
    sums, count = band_power.of_trials(
        signals, leads.operator.rows, band, stimuli, windows, reading
    )
    subject = (
        f"{name}, {count} of {len(stimuli)} trials, "
        f"{window_words(windows[0])} against {window_words(windows[1])}"
    )
    return Sam(leads, signals, band, sums, subject, part_of(progress, _READING, 1))


def _require_edges(band: Band) -> None:
    if not band.low_hz:
        raise InputError("SAM needs a band with a lower edge, or the sensors' offsets rule it.")


def _principal_axes(
    leads: LeadFields, covariance: Floats, independent: float, rank: int
) -> tuple[Floats, Floats]:
    """Columns on which the sensors' noise is white and the data are uncorrelated; their powers."""
    powers, axes = np.linalg.eigh(covariance)
    # Beyond the components that SSS has left there is only rounding.
    powers[:-rank] = 0
    covariance = (axes * powers) @ axes.T
    span = axes[:, powers > _EMPTY * powers[-1]]
    if span.shape[1] < MIN_GOOD_CHANNELS:
        raise InputError(
            f"These data hold only {span.shape[1]} independent signals, too few for SAM, "
            f"which needs {MIN_GOOD_CHANNELS}."
        )
    noise = np.zeros(len(covariance))
    kinds = leads.operator.noise
    for kind in np.unique(kinds):
        like = kinds == kind
        own = np.linalg.eigvalsh(covariance[np.ix_(like, like)])
        own = own[own > _EMPTY * powers[-1]]
        if not own.size:
            raise InputError("All channels of one kind are flat. Mark them as bad.")
        # By chance, the lower quartile of white noise's eigenvalues lies this far below its power.
        noise[like] = np.quantile(own, 0.25) / (1 - 0.81 * np.sqrt(len(own) / independent))
    white = span @ np.linalg.inv(np.linalg.cholesky((span.T * noise) @ span)).T
    powers, axes = np.linalg.eigh(white.T @ covariance @ white)
    return white @ axes, powers
