"""What was computed for one recording never reaches the report of another of the same name."""

import os
from dataclasses import replace

import numpy as np
import pytest
from mne_made import exact_noise, made_exam, made_noise

from isofield.app.exams.meg.controller import ComputingController
from isofield.widgets.report.section import Section

pytest_plugins = ["made_review"]


class Tool(ComputingController):
    def __init__(self, model):
        super().__init__(model)
        self.found = []
        self.exam_changed.connect(self.found.clear)

    def computed_sections(self):
        return self.found


@pytest.fixture
def tool(model, review):
    """It has found something, which has outlasted one reopening of the unchanged file."""
    tool = Tool(model)
    review.open(made_exam(made_noise(np.random.default_rng(0), 400), exact_noise()))
    tool.found.append(Section("Source image"))
    review.reopen()
    assert not tool.found
    assert [section.title for section in tool.sections()] == ["Source image"]
    return tool


def test_a_file_replaced_by_one_of_the_same_size_start_and_length(tool, model, review):
    os.utime(model.file.path, (1e9, 1e9))
    review.reopen()
    assert tool.sections() == []


def test_a_recording_of_another_length(tool, review):
    longer = replace(tool.exam, duration_s=tool.exam.duration_s + 1)
    review.analyse = lambda edits: longer
    review.reopen()
    assert tool.sections() == []


@pytest.mark.parametrize(
    "options", [{"condition": "2"}, {"unit": "pT"}, {"sfreq": 500.0}, {"profile": "meg306"}]
)
def test_the_same_file_read_otherwise(tool, review, options):
    review.reopen(**options)
    assert tool.sections() == []
