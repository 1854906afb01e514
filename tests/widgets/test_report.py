import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from analysed import report_of
from made_exams import PATIENT, beatless, made_exam
from PySide6.QtGui import QFont, QFontMetrics

from isofield.analysis.beats.values import Marks, Quality
from isofield.analysis.sensors.array import SensorArray
from isofield.widgets.report.document import page_images, report_pages, report_pdf
from isofield.widgets.report.flow import PAGE_HEIGHT
from support import flat_array


@pytest.fixture(scope="module")
def exam(qapp):
    return made_exam()


def texts(exam, comment=""):
    pages = report_pages(report_of(exam, comment=comment))
    assert all(page.height <= PAGE_HEIGHT for page in pages)
    return [" ".join(page.text.split()) for page in pages]


def test_the_report_holds_the_exam_on_three_pages_at_most(exam):
    first, *others = texts(replace(exam, edited=("moved T end",)), "<b>Lay</b> still")
    second = " ".join(others)
    assert len(others) <= 2
    for words in (
        "Age 63 years at the exam",  # The day before a birthday.
        "Operator Test Operator",
        "Metal removed: NOT confirmed",
        "Verdict Usable",
        "10 found in the ECG, 9 averaged. Left out: 1 noisy",
        "QT 450 ms",
        "The operator moved T end; chose the body model.",  # `report_of` takes the half-space.
        "Physician Date Signature",
        "QRS peak at 0 ms T peak at 280 ms QRS integral",
    ):
        assert words in first
    for words in ("Test filters", "+90° the feet", "<b>Lay</b> still"):
        assert words in second
    for measure in exam.measures.table:
        assert measure.value is None or f"{measure.title} {measure.text}" in second


def test_a_long_comment_is_whole_and_every_page_stands_alone(exam):
    words = [f"w{n}w" for n in range(2500)]
    pages = texts(exam, " ".join(words) + "\n" + "§" * 900)
    assert len(pages) > 2
    assert re.findall(r"w\d+w", " ".join(pages)) == words
    assert "".join(pages).count("§") == 900
    for number, page in enumerate(pages, 1):
        assert "Patient, Test · no. 0042 · born 1960-06-15" in page
        assert "SIMULATED DATA" in page and f"Page {number} of {len(pages)}" in page
        assert "no diagnosis" in page and "not a certified medical device" in page


def test_an_unusable_exam_says_so_first_and_still_fits(exam):
    quality = Quality(("Too few beats. Record for longer.", "Too noisy."), ("A remark.",))
    first, second, *_ = texts(replace(exam, quality=quality))
    assert "Signature" in first
    assert first.index("NOT USABLE") < first.index("Too few beats") < first.index("Name")
    assert "NOT USABLE" in second


def test_other_exams_get_what_applies(exam):
    single = " ".join(texts(made_exam(flat_array([(0.02, 0.02)]), patient=None, simulated=False)))
    assert "No patient registered" in single and "only one field channel" in single
    assert "SIMULATED" not in single and "+90°" not in single
    ecg = " ".join(texts(made_exam(SensorArray(()))))
    assert ecg.startswith("Averaged ECG report") and "Field maps" not in ecg
    (empty,) = texts(beatless(exam))
    assert "No heartbeats were found." in empty and "0 found, 0 averaged" in empty
    for odd in (made_exam(gain=0.0), made_exam(SensorArray(())), beatless(exam)):
        assert report_pdf(report_of(odd)).startswith(b"%PDF")
    unmarked = replace(exam, marks=Marks(), measures=beatless(exam).measures)
    assert "No wave is marked" in texts(unmarked)[0]


def test_a_character_without_a_font_is_named(qapp):
    patient = PATIENT.model_copy(update={"given_name": "Тест \U00013000"})
    first = texts(made_exam(patient=patient))[0]
    assert "U+0422" not in first
    assert ("U+13000" in first) != QFontMetrics(QFont()).inFontUcs4(0x13000)


def test_the_qrs_map_is_red_towards_the_left_shoulder(exam):
    image = page_images(report_of(exam), 794)[0]
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4).astype(int)
    redness = (pixels[..., 2] - pixels[..., 0])[600:1060, 52:224]
    (red_y, red_x), (blue_y, blue_x) = (np.argwhere(s * redness > 100).mean(0) for s in (1, -1))
    assert red_x > blue_x + 20 and red_y < blue_y - 20


def test_the_pdf_is_a4_with_embedded_fonts_and_vector_traces(exam):
    pdf = report_pdf(report_of(exam))
    boxes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert [(round(float(w)), round(float(h))) for w, h in boxes] == [(595, 842)] * len(texts(exam))
    assert b"/FontFile" in pdf and len(pdf) < 1e6
    assert max(map(int, re.findall(rb"/Width (\d+)", pdf))) <= 256


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_another_program_reads_the_text(qapp, tmp_path):
    exam = made_exam(patient=PATIENT.model_copy(update={"family_name": "Пациент"}))
    path = tmp_path / "report.pdf"
    path.write_bytes(report_pdf(report_of(exam, comment="Δοκιμή & <i>")))
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", path, "-"], encoding="utf-8")
    assert text.count("Пациент") == text.count("\f") + 1
    assert "Δοκιμή & <i>" in text and "450 ms" in text
