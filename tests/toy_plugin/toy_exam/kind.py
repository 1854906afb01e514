"""The analysis. It needs no Qt."""

import numpy as np

from isofield.analysis.kind_edits import KindEdits
from isofield.analysis.measures import Measure
from isofield.analysis.sensors.array import Body
from isofield.app.kinds.kind import ExamKind
from isofield.app.kinds.result import Result


class ToyEdits(KindEdits):
    frequency_hz: int = 7


class Toy(ExamKind):
    name = "toy"
    title = "Toy"
    body = Body.CHEST
    Edits = ToyEdits
    ui = "toy_exam.ui:ToyUi"
    labels = ("Humming",)
    protocol_s = 2.0

    def why_unsuited(self, info):
        return "" if len(info.array.placed) else "The sensors' places are not known."

    def analyse(self, exam, edits, progress):
        recording = exam.recording
        info = recording.info
        frequency_hz = edits.own(self).frequency_hz
        bads = info.array.bads if edits.bads is None else edits.bads
        good = [row for row in info.array.placed if info.array.names[row] not in bads]
        # Whole seconds hold whole cycles. A gap or a bad span reads as NaN.
        stop = round(recording.stop // info.sfreq * info.sfreq)
        samples = recording.read(0, stop)[good]
        size_t = None
        reason = "It needs a good channel, and a second or more with no gap."
        if samples.size and np.isfinite(samples).all():
            wave = np.exp(2j * np.pi * frequency_hz * np.arange(stop) / info.sfreq)
            size_t = float(2 * np.abs(samples @ wave).max() / stop)
            reason = ""
        size = Measure("tone_t", "Tone", "Largest size", size_t, "pT", 1e-12, reason=reason)
        return Result(
            info=info,
            started=recording.started,
            duration_s=recording.stop / info.sfreq,
            summary=f"measured at {frequency_hz} Hz",
            problems=(reason,) if reason else (),
            measures=(size,),
        )


KIND = Toy()
