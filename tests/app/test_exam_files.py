import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from analysed import load_exam, report_of
from made_exams import beatless, made_exam
from PIL import Image
from PySide6.QtGui import QImage

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.profile import load_instrument
from isofield.app.exams.cardiac.movie import write_movie
from isofield.app.files.exam_files import write_picture, write_report
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.recording import OpenOptions
from isofield.widgets.report.document import report_pages
from support import data_file

_HEADLESS = """
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from PySide6.QtCore import QTimer
from isofield.app.qt import start_qt
application = start_qt(needs_screen=False)
from isofield.app.files.exam_files import write_report
from isofield.app.kinds.analysing import analyse_file
from isofield.app.kinds.reports import make_report
path = Path(sys.argv[1])
with analyse_file(path) as analysed:
    report = make_report(analysed.kind, analysed.result)
job = ThreadPoolExecutor().submit(write_report, report, path.with_suffix(".pdf"), False)
job.add_done_callback(lambda _: QTimer.singleShot(0, application, application.quit))
application.exec()
job.result()
"""


@pytest.fixture(scope="module")
def exam(qapp):
    return made_exam()


def test_a_simulated_recording_is_reported_from_a_thread_without_a_display(tmp_path):
    simulator = Simulator(load_instrument("mcg36"), seed=1)
    writer = Hdf5Writer(tmp_path / "exam.h5", simulator.open())
    for _ in range(12):
        writer.append(simulator.generate(1000))
    writer.finish()
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {key: value for key, value in os.environ.items() if key not in screens}
    subprocess.run(
        [sys.executable, "-P", "-c", _HEADLESS, writer.path], env=environment, check=True
    )
    assert (tmp_path / "exam.pdf").read_bytes().count(b"/MediaBox") == 3


def test_the_public_grid_is_reported_with_its_beats_and_maps(qapp):
    options = OpenOptions(sensors=data_file("mcg/grid36_sensors.csv"))
    first, _ = report_pages(report_of(load_exam(data_file("mcg/grid36.csv"), options)))
    assert "27 found" in first.text and "82 /min" in first.text and "T peak at" in first.text


def test_a_report_replaces_a_file_only_when_told(exam, tmp_path):
    path = tmp_path / "report.pdf"
    path.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_report(report_of(exam), path, overwrite=False)
    assert path.read_text() == "mine"
    write_report(report_of(exam), path, overwrite=True)
    assert path.read_bytes().startswith(b"%PDF")


def test_the_movie_steps_through_the_beat_on_one_scale(exam, tmp_path):
    shares = []
    exam = replace(exam, marks=replace(exam.marks, p_onset=-0.06, t_end=0.3))
    write_movie(exam, tmp_path / "beat.gif", False, shares.append)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)
    redness = []
    with Image.open(tmp_path / "beat.gif") as movie:
        assert movie.n_frames == 81  # From −80 to 320 ms.
        for ms in (-80, 280, 0):
            movie.seek((ms + 80) // 5)
            pixels = np.asarray(movie.convert("RGB"), int)[50:230, 250:420]
            redness.append(np.median(pixels[..., 0] - pixels[..., 2]))
    assert abs(redness[0]) < 10 and 25 < redness[1] < 0.7 * redness[2]


def test_a_cancelled_or_impossible_movie_leaves_nothing(exam, tmp_path):
    def cancel(share):
        if share > 0.05:
            raise InterruptedByUser

    class InterruptedByUser(Exception):
        pass

    with pytest.raises(InterruptedByUser):
        write_movie(exam, tmp_path / "beat.gif", False, cancel)
    with pytest.raises(InputError, match="no averaged beat"):
        write_movie(beatless(exam), tmp_path / "beat.gif", False, cancel)
    assert not list(tmp_path.iterdir())


def test_a_picture_is_written_as_png(qapp, tmp_path):
    image = QImage(8, 6, QImage.Format.Format_RGB32)
    image.fill(0x102030)
    write_picture(image, tmp_path / "a.PNG", False)
    with Image.open(tmp_path / "a.PNG") as read:
        assert (read.format, read.size, read.getpixel((3, 3))) == ("PNG", (8, 6), (16, 32, 48))
    with pytest.raises(InputError):
        write_picture(QImage(), tmp_path / "c.png", False)
    assert len(list(tmp_path.iterdir())) == 1
