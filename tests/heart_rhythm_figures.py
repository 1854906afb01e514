"""Prints the figures of docs/methods/heart-rhythm.md, from LUDB and MIT-BIH."""

from collections import Counter

import numpy as np
import wfdb
from made_heart_rhythms import exam_of

from isofield.analysis.arrays import runs
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import StreamInfo
from support import data_file

ECTOPIC = list("VFAS")


def read(path):
    record = wfdb.rdrecord(str(path.with_suffix("")))
    array = SensorArray(tuple(Channel(name, Kind.ECG, "V") for name in record.sig_name))
    info = StreamInfo(array, float(record.fs), np.ones(len(array)), "made")
    return exam_of(info, 1e-3 * record.p_signal.T).rhythm, record.comments


def ludb():
    by_label = {}
    for path in sorted(data_file("ludb/reference.csv").parent.glob("*.hea")):
        rhythm, comments = read(path)
        label = next(line for line in comments if line.startswith("Rhythm"))
        label += " Paced." if any("pacing" in line for line in comments) else ""
        readings = {key: None if isinstance(v, str) else v for key, v in rhythm.readings.items()}
        by_label.setdefault(label, Counter())[readings["irregular"]] += 1
        labelled = any("extrasystole" in line for line in comments)
        if labelled or readings["n_ectopic"] or readings["p_waves_per_beat"] not in (1, None):
            print(path.stem, label, "Extrasystoles." if labelled else "", *readings.values())
    for label, answers in sorted(by_label.items()):
        print(label, "irregular:", dict(answers))


def mit_bih(name):
    path = data_file(f"ecg/{name}.hea")
    rhythm, _ = read(path)
    labels = wfdb.rdann(str(path.with_suffix("")), "atr")
    beats = np.isin(labels.symbol, [*ECTOPIC, "N", "Q"])
    symbols = np.array(labels.symbol)[beats]
    times = labels.sample[beats] / labels.fs
    nearest = np.abs(rhythm.times[:, None] - times).argmin(axis=1)
    matched = np.where(np.abs(times[nearest] - rhythm.times) < 0.15, symbols[nearest], "none")
    true_runs = np.diff(runs(np.isin(symbols, ECTOPIC)))[:, 0]
    found = [run for run in rhythm.events.runs if run.count >= 3]
    false = sum(np.isin(matched[r.first : r.first + r.count], ECTOPIC).sum() < 3 for r in found)
    print(name, "labels", Counter(symbols.tolist()))
    print("  called ectopic", Counter(matched[rhythm.events.ectopic].tolist()))
    print("  labelled: longest run", true_runs.max(), "and runs of 3", (true_runs >= 3).sum())
    print("  found: runs of 3", len(found), "of which false", false, rhythm.readings)


if __name__ == "__main__":
    ludb()
    for record_name in ("100", "105", "119", "208"):
        mit_bih(record_name)
