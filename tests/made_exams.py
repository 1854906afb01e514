"""Exams whose averaged beat is a half-space dipole in closed form."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np

from isofield.analysis.beats.values import AveragedBeat, Beats, Marks, Quality
from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.exams.cardiac.measures import measure
from isofield.analysis.exams.cardiac.values import CardiacExam
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.maps.surface import why_no_map
from isofield.analysis.sensors.array import Channel, Kind
from isofield.analysis.sensors.stream import StreamInfo
from support import biot_savart_z, grid_array, moment_at

PLACE = np.array([0.0, 0.0, -0.09])
QRS_MOMENT, T_MOMENT = moment_at(45, 5e-6), moment_at(20, 2e-6)
QRS_WIDTH_S, T_WIDTH_S = 0.012, 0.035
PATIENT = Patient(
    family_name="Patient", given_name="Test", number="0042", born=date(1960, 6, 15), sex="female"
)


def true_field(points, time_s, t_peak=0.28):
    qrs = np.exp(-0.5 * (time_s / QRS_WIDTH_S) ** 2)
    t = np.exp(-0.5 * ((time_s - t_peak) / T_WIDTH_S) ** 2)
    return biot_savart_z(points, PLACE, qrs * QRS_MOMENT + t * T_MOMENT)


def made_exam(array=None, t_peak=0.28, gain=1.0, patient=PATIENT, label="Rest", simulated=True):
    array = grid_array() if array is None else array
    times = np.arange(-150, 251) / 500
    field = np.array([gain * true_field(array.positions, t, t_peak) for t in times]).T
    values = np.vstack([field, 1e-3 * np.exp(-0.5 * (times / QRS_WIDTH_S) ** 2)])
    array = replace(array, channels=(*array.channels, Channel("ECG", Kind.ECG, "V")))
    beat = AveragedBeat(array, 500.0, times[0], values, 1e-4 * values[:, ::-1], 9, 0.8)
    marks = Marks(None, None, -0.05, 0.0, 0.05, t_peak, t_peak + 0.12)
    no_map = why_no_map(array) or ""
    mapper = None if no_map else Mapper(array)
    card = ExamCard(
        patient=patient, label=label, operator="Test Operator", checklist={"Metal removed": False}
    )
    info = StreamInfo(array, 500.0, np.ones(len(array)), "test", simulated=simulated, card=card)
    flaws = ("",) * 9 + ("noisy",)
    beats = Beats(400 * np.arange(10), np.zeros(10, int), flaws, np.full(10, 0.8), (), "ECG")
    return CardiacExam(
        info,
        datetime(2024, 6, 14, 9, 30),
        8.0,
        "Test filters",
        beats,
        np.arange(10) < 9,
        beat,
        marks,
        Quality((), (), 50.0, 0.99),
        mapper,
        no_map,
        measure(beat, marks, mapper, no_map, 75.0),
    )


def beatless(exam):
    nothing = np.zeros(0, int)
    return replace(
        exam,
        beats=Beats(nothing, nothing, (), np.zeros(0), (), "ECG"),
        used=np.zeros(0, bool),
        beat=None,
        marks=Marks(),
        quality=Quality(("No heartbeats were found.",)),
        measures=measure(None, Marks(), None, "", None),
    )
