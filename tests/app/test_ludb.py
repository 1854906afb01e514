"""The intervals of `analyze` against the cardiologists' marks in the Lobachevsky database."""

import csv

import numpy as np

from isofield.app.kinds.analysing import analyse_file
from isofield.storage.recording import OpenOptions
from support import data_file

COLUMNS = {"pq_s": "pq [ms]", "qrs_s": "qrs [ms]", "qt_s": "qt [ms]"}
TOLERANCES_MS = (30, 25, 40)


def measured_ms(record):
    with analyse_file(data_file(f"ludb/{record}.hea"), OpenOptions()) as analysed:
        keys = analysed.result.keys()
    return 1e3 * np.array([keys[key] for key in COLUMNS], dtype=float)


def test_intervals_agree_with_the_cardiologists():
    with data_file("ludb/reference.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    records = np.array([int(row["record"]) for row in rows])
    theirs = np.array([[float(row[name] or "nan") for name in COLUMNS.values()] for row in rows])
    ours = np.array([measured_ms(record) for record in records])

    errors = ours - theirs
    invented_pq = np.isnan(theirs[:, 0]) & np.isfinite(ours[:, 0])
    wrong = (np.abs(errors) > TOLERANCES_MS).any(axis=1) | invented_pq
    withheld = (np.isnan(ours) & np.isfinite(theirs)).any(axis=1)
    print(f"\nWrong: {records[wrong]}. Withheld: {records[withheld]}.")
    print(f"Median error of PQ, QRS and QT: {np.nanmedian(errors, axis=0).round()} ms")
    print(f"Median absolute error: {np.nanmedian(np.abs(errors), axis=0).round()} ms")
    assert wrong.sum() <= 4
    assert withheld.sum() <= 5
