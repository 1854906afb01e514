"""The heart's rate and intervals in a MEG exam, from its ECG."""

from typing import Any

import numpy as np

from ....analysis.beats.catalogue import INTERVALS, KEYS
from ....analysis.beats.ecg import EcgMeasures, measure_ecg
from ....analysis.beats.packing import Packing
from ....analysis.errors import InputError
from ....analysis.exams.meg.values import MegExam
from ....analysis.progress import Progress
from ....analysis.sensors.array import Kind, SensorArray
from ....analysis.sensors.stream import StreamInfo
from ....analysis.signal.band import Band

NOT_OF_THE_CHEST = "These are MEG data, which do not show the heart's field."
_PIECE_S = 10.0
_OF_THE_ECG = ("n_beats_found", "n_beats_used", *(quantity.key for quantity in INTERVALS))
_OF_A_CARDIAC_EXAM = (
    *("paced", "irregular", "n_ectopic", "longest_ectopic_run", "longest_rr_s", "sdnn_s"),
    *("rmssd_s", "atrial_rate_bpm", "p_waves_per_beat", "suspect_channels", "stages"),
)


def heart_keys(exam: MegExam, progress: Progress) -> tuple[dict[str, Any], dict[str, str]]:
    """Every cardiac key of `isofield analyze`, and the reason for each one that is None."""
    values: dict[str, Any] = dict.fromkeys((*_OF_THE_ECG, *KEYS, *_OF_A_CARDIAC_EXAM))
    reasons = dict.fromkeys(values, NOT_OF_THE_CHEST)
    reasons |= dict.fromkeys(_OF_A_CARDIAC_EXAM, "Only a cardiac exam is read for this.")
    try:
        heart = _ecg_measures(exam, progress)
    except InputError as error:
        return values, reasons | dict.fromkeys(_OF_THE_ECG, str(error))
    values |= {"n_beats_found": heart.n_beats_found, "n_beats_used": heart.n_beats_used}
    for measure in heart.intervals:
        values[measure.key] = measure.value
        reasons[measure.key] = measure.reason
    return values, {key: reason for key, reason in reasons.items() if values[key] is None}


def _ecg_measures(exam: MegExam, progress: Progress) -> EcgMeasures:
    signals = exam.signals
    rows = exam.array.good_picks(Kind.ECG)
    if signals is None:
        raise InputError("The file holds averaged MEG responses, and so no heartbeats.")
    if not len(rows):
        raise InputError("These MEG data have no working ECG channel.")
    packing = Packing.around(signals.runs, signals.length, signals.sfreq)
    values = np.empty((len(rows), packing.size))
    for start, stop, place in packing.pieces(round(_PIECE_S * signals.sfreq)):
        progress(place.start / packing.size)
        values[:, place] = signals.filtered(start, stop, Band())[rows]
    full_scale = exam.info.full_scale
    info = StreamInfo(
        SensorArray(tuple(exam.array.channels[row] for row in rows)),
        signals.sfreq,
        exam.info.gains[rows],
        exam.info.source,
        exam.info.dtype,
        start_s=signals.start_s,
        mains_hz=signals.mains_hz,
        full_scale=None if full_scale is None else full_scale[rows],
    )
    if (heart := measure_ecg(info, values)) is None:
        raise InputError("The ECG of these MEG data has too few clean heartbeats.")
    return heart
