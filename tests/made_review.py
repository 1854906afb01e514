"""A real console model without a window, whose MEG analysis gives a made exam.

A test file gets the fixtures with `pytest_plugins = ["made_review"]`.
"""

from dataclasses import replace

import numpy as np
import pytest

from isofield.app.exams.meg.kind import KIND, Meg
from isofield.app.exams.meg.result import MegResult
from isofield.app.model.console import ConsoleModel
from isofield.app.settings import Settings
from isofield.storage.edit_file import wait_for_edits
from isofield.storage.recording import MemoryRecording, OpenOptions


class MadeReview:
    """Make the controllers first, as the window does. `analyse` turns the edits into the exam."""

    def __init__(self, model, folder, until):
        self.model = model
        self.analyse = None
        self._folder = folder
        self._until = until
        self._n_opened = 0
        model.cursor.average_wanted.connect(lambda time_s: self.move_cursor(time_s, True))
        model.cursor.recording_wanted.connect(lambda time_s: self.move_cursor(time_s, False))

    @property
    def edits(self):
        return self.model.file.log.edits.own(KIND)

    def store(self, edits):
        log = self.model.file.log
        log.change(log.edits.with_own(KIND, edits))

    def open(self, exam, analyse=None, **options):
        """As another file, without edits."""
        self.analyse = analyse or (lambda edits: exam)
        self._n_opened += 1
        self._open(exam.info, self._folder / f"{self._n_opened}.fif", OpenOptions(**options))

    def reopen(self, **options):
        file = self.model.file
        self._open(file.raw.info, file.path, replace(file.options, **options))

    def move_cursor(self, time_s, in_average):
        """The part of the traces."""
        self.model.cursor.shows_average = in_average
        if time_s is not None:
            self.model.cursor.move(time_s)

    def _open(self, info, path, options):
        if not path.exists():
            path.touch()
        recording = MemoryRecording(info, np.zeros((len(info.array), 10)))
        self.model.file.open(recording, path, options, wants_average=False)
        self._until(lambda: self.model.exam.final_result)


@pytest.fixture
def model(qapp):
    model = ConsoleModel(Settings())
    yield model
    model.file.close()
    model.pool.close()
    wait_for_edits()
    assert not model.messages.text("analysis")


@pytest.fixture
def review(model, tmp_path, until, monkeypatch):
    review = MadeReview(model, tmp_path, until)

    def analyse(kind, file, edits, progress):
        return MegResult.of(review.analyse(edits.own(kind)))

    monkeypatch.setattr(Meg, "analyse", analyse)
    return review
