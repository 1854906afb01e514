"""Prints the figures of docs/methods/stress.md for fields that OpenMEEG computes.

Run it as `python tests/registration_figures.py FOLDER`, with the reference thorax's folder.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from made_ectopics import CYCLE, TIMES, DoubleLayer, read_obj

from isofield.analysis.exams.cardiac.comparison import Comparison
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.sensors.stream import StreamInfo
from support import grid_array

SHIFTS_MM = ((0, 0, 0), (30, 0, 0), (0, -30, 0), (-20, 25, 15), (50, 30, 0))


def exam_of(array, beat, seed):
    """30 beats in white noise of 0.15 pT."""
    values = np.random.default_rng(seed).normal(0, 0.15e-12, (len(array), 31 * CYCLE))
    for start in 150 + CYCLE * np.arange(30):
        values[:, start : start + len(TIMES)] += beat
    info = StreamInfo(array, 500.0, np.ones(len(array)), "test", np.dtype(float))
    return Study(info, values).conclude(CardiacEdits())


class Moved:
    """The sensors as the body sees them, for each shift in turn. Its third part is the depth."""

    def __init__(self, array):
        shifts = np.multiply(SHIFTS_MM, (-1e-3, -1e-3, 1e-3))
        self.positions = np.vstack([array.positions + shift for shift in shifts])

    def __len__(self):
        return len(self.positions)


def main(folder):
    array = grid_array()
    thorax = read_obj(folder / "thorax.obj")
    heart = read_obj(folder / "ventricles.obj")
    with tempfile.TemporaryDirectory() as scratch:
        layer = DoubleLayer(thorax, heart, Moved(array), Path(scratch))
    activation = np.loadtxt(folder / "activation_ms.txt") / 1e3
    activation -= activation.min()
    beats = np.split(layer.normal(activation), len(SHIFTS_MM))
    early = 0.005 * (np.linalg.norm(heart.vertices - heart.vertices[0], axis=1) < 0.03)
    changed = np.split(layer.beat(activation, 0.29 - 0.3 * activation - early), len(SHIFTS_MM))
    first = exam_of(array, beats[0], 0)
    cases = [
        *zip(SHIFTS_MM, beats, strict=True),
        ("T changed", changed[0]),
        ("and moved", changed[1]),
    ]
    for seed, (name, beat) in enumerate(cases, 1):
        comparison = Comparison(first, exam_of(array, beat, seed))
        peaks = first.marks.qrs_peak, first.marks.t_peak
        differences = [comparison.at(time_s).differences or np.nan for time_s in peaks]
        print(name, comparison.shift_words, np.round(100 * np.ravel(differences), 1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
