from types import SimpleNamespace

import numpy as np
from made_mri import BRIGHT_SPOT, digitisation, marks, rigid, voxels, worst_error, write_mri
from PySide6.QtCore import QPointF, Qt

from isofield.analysis.exams.meg.edits import MegEdits
from isofield.app.exams.meg.mri import MriController
from isofield.app.model.open_exam import OpenExam
from isofield.app.pool import AnalysisPool
from isofield.widgets.banner import Banner
from isofield.widgets.body3d.panel import BodyPanel
from isofield.widgets.exams.meg.slices import SlicesView
from isofield.widgets.theme import load_theme


def test_an_mri_is_aligned_kept_and_withdrawn_when_it_no_longer_holds(
    qtbot, until, tmp_path, request
):
    theme, pool, banner = load_theme("dark"), AnalysisPool(), Banner()
    request.addfinalizer(pool.close)
    opened, slices = OpenExam(pool, banner, BodyPanel(theme)), SlicesView(theme)
    qtbot.addWidget(slices)
    desk = MriController(opened, slices)

    def store(edits):
        opened.edits = MegEdits.model_validate_json(edits.model_dump_json())
        opened.edits_changed.emit()

    def reopen():
        for exam in (None, SimpleNamespace(digitisation=digitisation(), head_is_placed=True)):
            opened.exam = exam
            opened.exam_changed.emit()

    def withheld(words):
        until(lambda: words in banner.text("MRI"))
        return slices.shown.mri is None and not desk.description

    opened.edits_wanted.connect(store)
    reopen()
    desk.open(path := write_mri(tmp_path / "t1.nii"))
    assert withheld("not aligned yet")
    dialog, unaligned = desk.dialog, opened.edits
    for button, place in zip(dialog.landmarks.buttons(), marks(0.003).values(), strict=True):
        assert not dialog.accept_button.isEnabled()
        button.click()
        dialog.slices.set_point(np.array([0, 0, place[2]]))
        pixel = QPointF(*dialog.slices.panes[2].pixels(np.array(place))).toPoint()
        qtbot.mouseClick(dialog.slices, Qt.MouseButton.LeftButton, pos=pixel)
    until(dialog.accept_button.isEnabled)
    assert "Surface error 1." in dialog.errors.text()
    dialog.accept_button.click()
    until(lambda: desk.description)
    aligned = opened.edits
    assert worst_error(np.array(aligned.head_to_mri)) < 0.0025
    assert slices.shown.mri.at(BRIGHT_SPOT) > 230

    desk.open(tmp_path / "other.nii")
    until(lambda: "is missing" in banner.text("MRI opening"))
    assert opened.edits == aligned
    store(unaligned)
    assert withheld("not aligned yet")
    store(aligned)
    reopen()
    until(lambda: "t1.nii" in desk.description)

    store(aligned.changed(digitisation=digitisation(scale=1.02)))
    assert withheld("has changed")
    desk.start_aligning()
    assert desk.dialog.marks == aligned.mri_fiducials_m
    store(aligned)
    assert desk.dialog is None

    write_mri(path, affine=rigid((0, 0, 0), (0, 3, 0)) @ voxels()[1])
    reopen()
    assert withheld("has changed")
    path.unlink()
    reopen()
    assert withheld("is missing")
    desk.remove()
    assert not banner.text("MRI")
    assert opened.edits == MegEdits()
