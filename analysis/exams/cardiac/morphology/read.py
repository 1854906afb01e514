"""Takes the measures of the beat's finer shape, where the recording allows them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ....arrays import Ints
from ....beats.catalogue import DISPERSION, FRAGMENTATION, LATE_FIELDS, ST, Readings, withheld
from ....beats.timing import span
from ....beats.values import AveragedBeat, Marks
from ....maps.mapper import Mapper
from ....sensors.array import Kind
from ....wording import listed
from .baseline import baseline_unrest
from .dispersion import qt_dispersion
from .fragmentation import fragmentation
from .late_fields import RINGING, late_fields
from .mains import AT_120_HZ, LATE_REACH_S, is_low_passed, quiet_stretches, rings, without_mains
from .st import st_fields
from .values import Morphology, WideBeat

STRONGEST = 7
_FEWEST = 3
_LOWEST_RATE_HZ = 500.0
_WIDE_QRS_S = 0.12
# A late tail can lengthen the marked QRS too, but leaves its large part shorter than this.
_WIDE_BULK_S = 0.105
_BULK_SHARE = 0.1
_SPIKE_BEFORE_S = 0.05
_PACED_SHARE = 0.1
_LOW_PASSED = (
    "The samples hold almost nothing above {} Hz, as after a low-pass in the instrument or an "
    "earlier program."
)


def read_morphology(
    beat: AveragedBeat, marks: Marks, mapper: Mapper | str, wide: WideBeat | None
) -> tuple[Readings, Morphology]:
    """`mapper` may say why there is no map. `wide` is None for a beat averaged elsewhere."""
    rows = _field_rows(beat)
    qrs = span(beat, marks, "qrs_onset", "qrs_end")
    reason = qrs if isinstance(qrs, str) else _why_none(beat, rows, qrs, wide)
    if isinstance(qrs, str) or reason:
        return withheld(ST + LATE_FIELDS + FRAGMENTATION + DISPERSION, reason), Morphology()
    readings, st = st_fields(beat, rows, marks, qrs, mapper)
    of_qrs, found = _fine_qrs(beat, rows, qrs, wide)
    st_t = span(beat, marks, "qrs_end", "t_end")
    if isinstance(st_t, str):
        return readings | of_qrs | withheld(DISPERSION, st_t), replace(found, st=st)
    unrest = baseline_unrest(beat, rows, marks, qrs[0])
    of_qt, channel_qt = qt_dispersion(beat, rows, qrs, st_t[1], unrest)
    return readings | of_qrs | of_qt, replace(found, st=st, channel_qt=channel_qt)


def _field_rows(beat: AveragedBeat) -> Ints:
    """The good field channels that have every sample, in tesla or else in the commonest unit."""
    rows = beat.array.good_picks(Kind.FIELD)
    rows = rows[np.isfinite(beat.values[rows]).all(axis=1)]
    units = [beat.array.channels[row].unit for row in rows]
    chosen = "T" if "T" in units else max(units, key=Counter(units).__getitem__, default="")
    return rows[np.array([unit == chosen for unit in units], dtype=bool)]


def _why_none(
    beat: AveragedBeat, rows: Ints, qrs: tuple[float, float], wide: WideBeat | None
) -> str:
    if not beat.array.picks(Kind.FIELD).size:
        return "These data have no field channels."
    if not rows.size:
        return "No field channel has an average."
    if wide is None:
        return ""
    near = (wide.spikes_s > qrs[0] - _SPIKE_BEFORE_S) & (wide.spikes_s < qrs[1] + LATE_REACH_S)
    if near.sum() > _PACED_SHARE * beat.n_beats:
        return "A pacing spike lies at the QRS, so the pacemaker would decide the value."
    if (clipped := np.intersect1d(wide.clipped, rows)).size:
        names = listed([beat.array.names[row] for row in clipped])
        return f"Clipping would decide the value. Mark these channels bad: {names}."
    return ""


def _fine_qrs(
    beat: AveragedBeat, rows: Ints, qrs: tuple[float, float], wide: WideBeat | None
) -> tuple[Readings, Morphology]:
    """Late fields and fragmentation, which both need the QRS as it was recorded."""

    def neither(reason: str) -> tuple[Readings, Morphology]:
        return withheld(LATE_FIELDS + FRAGMENTATION, reason), Morphology()

    if wide is None or len(wide.beat.values) != len(beat.values):
        return neither("It takes the single beats, unfiltered, and these data have too few.")
    if beat.sfreq < _LOWEST_RATE_HZ:
        return neither(f"It takes {_LOWEST_RATE_HZ:g} samples a second, not {beat.sfreq:g}.")
    raw = replace(wide.beat, rr_s=beat.rr_s)
    rows = rows[np.isfinite(raw.values[rows] + raw.noise[rows]).all(axis=1)]
    if len(rows) < _FEWEST:
        return neither(f"It takes {_FEWEST} good field channels, not {len(rows)}.")
    if (quiet := quiet_stretches(raw, qrs)) is None:
        return neither("The QRS is too long, or the next too near, to tell it from the mains.")
    sizes = np.ptp(beat.values[rows, beat.index(qrs[0]) : beat.index(qrs[1]) + 1], axis=1)
    strongest = rows[np.argsort(-sizes)[:STRONGEST]]
    clean = without_mains(raw, strongest, quiet)
    if is_low_passed(clean, strongest, qrs[1]):
        return neither(_LOW_PASSED.format(85))
    if rings(clean, strongest, qrs[1]) or rings(raw, strongest, qrs[1]):
        return neither(RINGING)
    readings = fragmentation(clean, strongest, qrs)
    if is_low_passed(clean, strongest, qrs[1], AT_120_HZ):
        return readings | withheld(LATE_FIELDS, _LOW_PASSED.format(135)), Morphology()
    caution = ""
    if round(qrs[1] - qrs[0], 6) >= _WIDE_QRS_S:
        lasting = f"The QRS lasts {1e3 * (qrs[1] - qrs[0]):.0f} ms"
        if _bulk_s(beat, strongest, qrs) >= _WIDE_BULK_S:
            reason = f"{lasting}. From 120 ms on, it hides late fields and they mean nothing."
            return readings | withheld(LATE_FIELDS, reason), Morphology()
        caution = f"{lasting} with its small end. If conduction is slow, these mean nothing."
    late, picture = late_fields(clean, strongest, qrs)
    return readings | late, Morphology(filtered_qrs=picture, caution=caution)


def _bulk_s(beat: AveragedBeat, rows: Ints, qrs: tuple[float, float]) -> float:
    """From the QRS's onset until the field is last far from its level at the QRS's end."""
    waves = beat.values[rows, beat.index(qrs[0]) : beat.index(qrs[1]) + 1]
    size = np.linalg.norm(waves - waves[:, -1:], axis=0)
    return float(np.flatnonzero(size >= _BULK_SHARE * size.max())[-1] / beat.sfreq)
