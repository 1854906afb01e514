"""Maps and dipoles, as `isofield map` and `isofield fit` make them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from ._conductors import conductor_options
from ._errors import number, numbers, one_of, positive, reworded, switch
from ._recording import Recording, using

if TYPE_CHECKING:
    from ..instants.samples import Preprocessing


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldMap:
    """The map of one instant, with its measures.

    `field_t` [y, x] is the `component`, with NaN outside the array. Only the component `gradient`
    has `gradient_t_per_m` [y, x]; `field_t` is then the model map of the normal one. The measures
    are always of that map. `reasons` says why any of them is None.
    """

    time_s: float
    method: str
    component: str
    x_m: NDArray[np.float64] = field(repr=False)
    y_m: NDArray[np.float64] = field(repr=False)
    field_t: NDArray[np.float64] = field(repr=False)
    gradient_t_per_m: NDArray[np.float64] | None = field(repr=False)
    angle_deg: float | None
    pole_distance_m: float | None
    pole_ratio: float | None
    max_current_angle_deg: float | None
    offset_m: NDArray[np.float64] | None
    reasons: Mapping[str, str]
    simulated: bool
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Dipoles:
    """A row for each sample: `time_s` and `gof` (n,), `position_m` and `moment_am` (n, 3).

    A row that could not be fitted is NaN, and `reasons` says why under the row's index.
    `cautions` likewise say why a row deserves less trust. `conductor` names the model.
    """

    time_s: NDArray[np.float64]
    position_m: NDArray[np.float64]
    moment_am: NDArray[np.float64]
    gof: NDArray[np.float64]
    reasons: Mapping[int, str]
    simulated: bool
    notes: tuple[str, ...]
    conductor: str = ""
    cautions: Mapping[int, tuple[str, ...]] = field(default_factory=dict)


def field_map(
    recording: Recording,
    time_s: float,
    *,
    method: Literal["akima", "model"] | None = None,
    component: Literal[
        "normal", "x", "y", "z", "radial", "theta", "phi", "magnitude", "gradient"
    ] = "normal",
    baseline_s: Iterable[float] | None = None,
    origin_m: Iterable[float] | None = None,
    high_pass: bool = False,
    low_pass_hz: float | None = None,
    notch_hz: float | None = None,
    keep_failed: bool = False,
) -> FieldMap:
    """Map and measure the sample nearest to `time_s`. Nothing is filtered unless asked for.

    `baseline_s=(a, b)` subtracts each channel's mean over that interval. `origin_m` is the centre
    of a head's sphere. `high_pass` is at 0.05 Hz, and `notch_hz` is 50 or 60, with its harmonics.
    """
    from ...analysis.maps.frame import Component
    from ..instants.field_map import map_first
    from ..instants.samples import PreparedSamples

    time_s = number("time_s", time_s)
    one_of("method", method, ("akima", "model", None))
    one_of("component", component, tuple(each.value for each in Component))
    asked = _preparation(baseline_s, origin_m, high_pass, low_pass_hz, notch_hz, keep_failed)
    with using(recording) as opened:
        samples = PreparedSamples(opened.cleaned(), time_s, time_s, asked)
        found = map_first(samples, Component(component), method)
    surface = found.mapper.surface
    measures = dict(found.measures)
    offset_m = measures.pop("offset_m")
    field_t = np.asarray(found.field, np.float64)
    gradient = None
    if component == "gradient":
        normal = found.mapper.model.field(found.values)
        gradient = field_t
        field_t = np.where(surface.inside, normal, np.nan)
    return FieldMap(
        time_s=float(found.time_s),
        method=found.method.value,
        component=component,
        x_m=np.array(surface.x),
        y_m=np.array(surface.y),
        field_t=field_t,
        gradient_t_per_m=gradient,
        **{key: None if value is None else float(value) for key, value in measures.items()},
        offset_m=None if offset_m is None else np.array(offset_m),
        reasons=found.reasons,
        simulated=recording.simulated,
        notes=reworded(samples.notes),
    )


def fit_dipoles(
    recording: Recording,
    time_s: float,
    *,
    until_s: float | None = None,
    baseline_s: Iterable[float] | None = None,
    origin_m: Iterable[float] | None = None,
    high_pass: bool = False,
    low_pass_hz: float | None = None,
    notch_hz: float | None = None,
    keep_failed: bool = False,
    conductor: str | PathLike[str] | None = None,
    chest_m: Iterable[float] | None = None,
    gap_m: float | None = None,
    trans: str | PathLike[str] | None = None,
    channels: Literal["meg", "eeg", "both"] | None = None,
) -> Dipoles:
    """Fit one current dipole at `time_s`, or to every sample up to `until_s` inclusive.

    The conductor is a half-space under a flat array, and a sphere in a helmet, unless `conductor`
    is `"torso"` (with `chest_m=(width, depth)` and `gap_m`), `"head"`, `"saved"`, a conductor's
    TOML file, or a head's surfaces with their `trans`. A head's surfaces also allow EEG
    `channels`. The other options are those of `field_map`.
    """
    from ..instants.dipoles import choice_to_fit, fit_each, fit_in_conductor, last_time
    from ..instants.samples import PreparedSamples

    time_s = number("time_s", time_s)
    until_s = None if until_s is None else number("until_s", until_s)
    asked = _preparation(baseline_s, origin_m, high_pass, low_pass_hz, notch_hz, keep_failed)
    wanted = conductor_options(conductor, chest_m, gap_m, trans, channels)
    with using(recording) as opened:
        until_s = last_time(time_s, until_s)
        samples = PreparedSamples(opened.cleaned(), time_s, until_s, asked)
        if wanted is None:
            name = "half-space" if samples.array.is_flat else "sphere"
            rows = fit_each(samples)
        else:
            choice = choice_to_fit(wanted, samples, opened.path)
            keys = fit_in_conductor(samples, choice, wanted.channels)
            name = keys["conductor"]
            rows = keys["dipoles"]
    return Dipoles(
        time_s=np.array([row["time_s"] for row in rows], float),
        position_m=np.array([row["position_m"] or [np.nan] * 3 for row in rows]),
        moment_am=np.array([row["moment_am"] or [np.nan] * 3 for row in rows]),
        gof=np.array([row["gof"] for row in rows], float),
        reasons={index: row["reason"] for index, row in enumerate(rows) if "reason" in row},
        simulated=recording.simulated,
        notes=reworded(samples.notes),
        conductor=name,
        cautions={at: tuple(row["cautions"]) for at, row in enumerate(rows) if row.get("cautions")},
    )


def _preparation(
    baseline_s: Iterable[float] | None,
    origin_m: Iterable[float] | None,
    high_pass: bool,
    low_pass_hz: float | None,
    notch_hz: float | None,
    keep_failed: bool,
) -> "Preprocessing":
    from ..instants.samples import Preprocessing

    one_of("notch_hz", notch_hz, (50, 60, None))
    return Preprocessing(
        None if baseline_s is None else numbers("baseline_s", baseline_s, 2),
        None if origin_m is None else numbers("origin_m", origin_m, 3),
        switch("high_pass", high_pass),
        None if low_pass_hz is None else positive("low_pass_hz", low_pass_hz),
        notch_hz,
        switch("keep_failed", keep_failed),
    )
