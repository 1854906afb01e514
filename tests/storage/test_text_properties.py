"""Each text parser reads any spelling alike, and meets damage with an error or the right values."""

import re
from contextlib import suppress
from random import Random

import numpy as np
import pytest

from isofield import resources
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.profile import load_instrument
from isofield.storage.importers import table_cells
from isofield.storage.importers.digitisation import read_digitisation
from isofield.storage.importers.sensors_file import read_sensors
from isofield.storage.importers.table import read_table
from isofield.storage.importers.timing import StampError, fit_clock
from isofield.storage.recording import OpenOptions

pytestmark = pytest.mark.filterwarnings("error")

SEEDS = range(60)
MCG36 = (resources.FOLDER / "profiles" / "mcg36.toml").read_text(encoding="utf-8")
NO_NUMBERS = ["", "n/a", "#DIV/0!", "1.2.3", "--", "1e", "inf", "0x1F", "1_0"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "made.txt"


def save(path, random, lines):
    newline = random.choice(["\n", "\r\n", "\r", "\n\n"])
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    path.write_bytes("".join(line + newline for line in lines).encode(encoding))


def save_table(path, random, header, rows, blanks=True):
    """`header` holds names and units. Returns the order in which the columns were written."""
    delimiter, mark = random.choice([",.", ";.", ";,", "\t.", "\t,", *[" .", " ,"] * blanks])
    case, quote = random.choice([str, str.upper, str.lower]), random.choice(["", "", '"'])
    form = random.choice(["{} [{}]", "{}[{}]", "{} ({})", "{}  [ {} ]"])
    cells = [[c.replace(".", mark) for c in map(str, row)] for row in rows]
    order = list(range(len(rows[0])))
    if header:
        cells.insert(0, [form.format(case(n), unit) if unit else case(n) for n, unit in header])
        random.shuffle(order)
    pad, end = random.choice(["", " "]), random.choice(["", delimiter])
    lines = [(delimiter + pad).join(quote + row[i] + quote for i in order) + end for row in cells]
    save(path, random, random.choice([[], ["Süd"], ["# at rest"]]) + lines)
    return order


def damage(path, random):
    data = path.read_bytes()
    at = random.randrange(len(data))
    noise = bytes(random.choices(b',;\t\n"#-.09e []=x\0\xff', k=random.randrange(4)))
    path.write_bytes(data[:at] + noise + data[at + random.choice([0, 1, 7, len(data)]) :])


def made_table(path, random, spoil=False):
    values = np.array([[round(random.gauss(0, 50), 3) for _ in range(5)] for _ in range(24)])
    rows = [[4 * n, *row] for n, row in enumerate(values.tolist())]
    header = [("time", "ms"), *((name, random.choice(["µT", "uT"])) for name in "ABCDE")]
    if spoil:
        rows[random.randrange(23)][random.randrange(6)] = random.choice(NO_NUMBERS)
    order = save_table(path, random, random.choice([header, None]), rows)
    return values.T[[column - 1 for column in order if column]] * 1e-6


def table_values(path):
    recording = read_table(path, OpenOptions(unit="uT", sfreq=250))
    return recording.read(0, recording.stop)


def made_sensors(path, random, spoil=False):
    places = [[round(random.uniform(-200, 200), 2) for _ in "xyz"] for _ in range(4)]
    rows = [
        [f"S{n}", *p, 0.6, 0, 0.8, random.choice(["field", "FIELD"])] for n, p in enumerate(places)
    ]
    if spoil:
        rows[random.randrange(4)][random.randrange(1, 7)] = random.choice(NO_NUMBERS)
    unit, size = random.choice([("mm", 1e-3), ("CM", 1e-2)])
    header = [("name", ""), *((a, unit) for a in "xyz"), *((n, "") for n in ("nx", "ny", "nz"))]
    save_table(path, random, [*header, ("kind", "")], rows)
    return np.array(places) * size


def made_digitisation(path, random, spoil=False):
    shape = [[round(random.uniform(10, 90), 2) for _ in "xyz"] for _ in range(4)]
    rows = [["Nasion", 0, 99.5, 0], ["lpa", -70.5, 0, 0], ["RPA", 70.5, 0, 0]]
    rows += [["p", *point] for point in shape]
    if spoil:
        rows[random.randrange(7)][random.randrange(1, 4)] = random.choice(NO_NUMBERS)
    save_table(path, random, [("label", ""), *((axis, "mm") for axis in "xyz")], rows)
    return np.array(shape) / 1e3


def made_profile(path, random, spoil=False):
    case, pitch = random.choice([str, str.upper, str.title]), random.randrange(200, 500) / 10
    written = random.choice([*NO_NUMBERS[:-2], "40,5", "40 mm"]) if spoil else pitch
    text = MCG36.replace("pitch_mm = 40", f"pitch_mm = {written}")
    text = re.sub(r'(?m)^(body|layout|kind) = ".*"|^\w+|^\[\[\w+', lambda m: case(m[0]), text)
    text = text.replace(" = ", random.choice([" = ", "=", "\t=\xa0"]))
    save(path, random, [f"unshielded = {case('false')}", *text.splitlines()])
    return np.array([(x - 2.5, 2.5 - y, 0) for y in range(6) for x in range(6)]) * pitch / 1e3


each_parser = pytest.mark.parametrize(
    ("make", "read"),
    [
        (made_table, table_values),
        (made_sensors, lambda path: read_sensors(path, []).positions),
        (made_digitisation, lambda path: np.array(read_digitisation([path]).shape_m)),
        (made_profile, lambda path: load_instrument(path).array.positions),
    ],
    ids=["table", "sensors", "digitisation", "profile"],
)


@each_parser
def test_any_spelling_reads_back(path, make, read):
    for seed in SEEDS:
        expected = make(path, Random(seed))
        np.testing.assert_allclose(read(path), expected, atol=1e-15, err_msg=f"seed {seed}")


@each_parser
def test_a_spoilt_number_is_refused_with_its_line(path, make, read):
    for seed in SEEDS:
        make(path, Random(seed), spoil=True)
        with pytest.raises(InputError, match=r"line \d+"):
            pytest.fail(f"seed {seed} gave {read(path)}")


@each_parser
def test_damaged_bytes_are_read_or_refused(path, make, read):
    for seed in SEEDS:
        random = Random(seed)
        make(path, random)
        damage(path, random)
        with suppress(InputError):
            assert not np.isinf(read(path)).any(), seed


def test_a_cut_table_keeps_its_whole_rows(path):
    for seed in SEEDS:
        random = Random(seed)
        expected = made_table(path, random)
        data = path.read_bytes()
        path.write_bytes(data[: random.randrange(len(data) // 2, len(data))])
        with suppress(InputError):
            # Without a fixed format, a number cut short at the very end is still a number.
            kept = table_values(path).T.ravel()[:-1]
            np.testing.assert_allclose(kept, expected.T.ravel()[: len(kept)], err_msg=str(seed))


def test_decimal_marks_are_compared_across_the_whole_table(path, monkeypatch):
    monkeypatch.setattr(table_cells, "_CELLS_AT_ONCE", 2)
    path.write_text("t [ms];A\n0;1,5\n4;2\n8;1.500\n")
    with pytest.raises(InputError, match=r"line 4.*points and commas"):
        table_values(path)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("pitch_mm = 40", "pitch_mm = 40,5", "decimal point"),
        ("pitch_mm = 40", "pitch_mm = 40 mm", "number alone"),
        ('"chest"', "“chest”", "straight quotation"),
        ('"chest"', "chest", "between quotation"),
        ("bits = 24", "bits = 24\nBits = 16", "bits is given twice"),
        ("pitch_mm = 40", "PITCH_MM = -1", "line 14"),
    ],
)
def test_a_mistyped_profile_says_what_to_do(path, old, new, advice):
    path.write_text(MCG36.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=advice):
        load_instrument(path)


def test_jittering_stamps_give_their_rate_and_gap():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        sfreq = random.choice([200, 480, 512, 1000, 2400])
        start, length = random.integers(200, 1500), random.integers(5, 300)
        index = np.delete(np.arange(2000), range(start, start + length))
        jitter = random.uniform(-1, 1, len(index)) * random.choice([0, 0.05, 0.2])
        clock = fit_clock((random.uniform(0, 1e4) + (index + jitter) / sfreq).round(6))
        assert (clock.sfreq, [(g.start, g.length) for g in clock.gaps]) == (
            sfreq,
            [(start, length)],
        )


def test_a_spoilt_stamp_is_refused_or_changes_little():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        stamps = np.arange(300) / 500
        stamps[random.integers(1, 299)] += random.normal() * 10.0 ** random.integers(-4, 4)
        with suppress(StampError):
            clock = fit_clock(stamps)
            assert (clock.sfreq, clock.gaps) == (500, ()), seed
