import csv

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.measures import Curve
from isofield.storage.measure_tables import write_curves, write_table


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_the_columns_are_the_union_and_numbers_stay_numbers(tmp_path):
    path = tmp_path / "table.csv"
    first = {"name": 'Тест, "患者"\nB', "angle_deg": -45.5, "qt_s": None, "usable": np.True_}
    write_table(path, [first, {"n": np.int64(-3), "qt_s": 0.1 + 0.2, "angle_deg": np.nan}], False)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf") and b",-45.5," in path.read_bytes()
    assert read(path) == [
        ["name", "angle_deg", "qt_s", "usable", "n"],
        [first["name"], "-45.5", "", "true", ""],
        ["", "", "0.3", "", "-3"],
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "  =1", "\t=1", "\r=1", "\uff1d1"])
def test_text_is_never_a_formula(tmp_path, text):
    write_table(tmp_path / "table.csv", [{text: text, "note": "a;=1+1", "b": "A-1"}], False)
    header, row = read(tmp_path / "table.csv")
    assert header[0] == row[0] and row[0][0] == "'" and row[0].replace("'", "") == text
    assert row[1:] == ["a;'=1+1", "A-1"]


def test_a_file_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "table.csv"
    write_table(path, [{"a": 1}], False)
    with pytest.raises(InputError, match="exists already"):
        write_table(path, [{"a": 2}], False)
    write_table(path, [{"a": "bad\udcffname"}], True)
    assert read(path) == [["a"], ["bad\\udcffname"]]


def test_curves_are_si_with_empty_cells_where_withheld(tmp_path):
    curve = Curve("field_rms_t", "Field", np.array([1.25e-12, np.nan]), "pT", 1e-12)
    write_curves(tmp_path / "c.csv", np.array([-0.002, 0.0]), (curve,), False)
    assert read(tmp_path / "c.csv") == [
        ["time_s", "field_rms_t"],
        ["-0.002", "1.25e-12"],
        ["0", ""],
    ]


def test_nothing_to_write_is_refused(tmp_path):
    with pytest.raises(InputError, match="no curves"):
        write_curves(tmp_path / "c.csv", np.empty(0), (), False)
    with pytest.raises(InputError, match="no measures"):
        write_table(tmp_path / "t.csv", [], False)
    assert not list(tmp_path.iterdir())
