from dataclasses import replace

import numpy as np
from made_mri import BRIGHT_SPOT, digitisation, marks, rigid, voxels, worst_error, write_mri
from mne_made import made_exam
from PySide6.QtCore import QPointF, Qt

from isofield.analysis.exams.meg.edits import MegEdits
from isofield.app.exams.meg.mri import MriController
from isofield.widgets.exams.meg.slices import SlicesView

pytest_plugins = ["made_review"]


def test_an_mri_is_aligned_kept_and_withdrawn_when_it_no_longer_holds(
    qtbot, until, tmp_path, model, review
):
    slices = SlicesView(model.theme)
    qtbot.addWidget(slices)
    mri = MriController(model, slices)
    messages = model.messages

    def withheld(words):
        until(lambda: words in messages.text("MRI"))
        return slices.shown.mri is None and not mri.description

    review.open(replace(made_exam(), digitisation=digitisation()))
    mri.open(path := write_mri(tmp_path / "t1.nii"))
    assert withheld("not aligned yet")
    dialog = mri.dialog
    unaligned = review.edits
    for button, place in zip(dialog.landmarks.buttons(), marks(0.003).values(), strict=True):
        assert not dialog.accept_button.isEnabled()
        button.click()
        dialog.slices.set_point(np.array([0, 0, place[2]]))
        pixel = QPointF(*dialog.slices.panes[2].pixels(np.array(place))).toPoint()
        qtbot.mouseClick(dialog.slices, Qt.MouseButton.LeftButton, pos=pixel)
    until(dialog.accept_button.isEnabled)
    assert "Surface error 1." in dialog.errors.text()
    dialog.accept_button.click()
    until(lambda: mri.description)
    aligned = review.edits
    assert worst_error(np.array(aligned.head_to_mri)) < 0.0025
    assert slices.shown.mri.at(BRIGHT_SPOT) > 230

    mri.open(tmp_path / "other.nii")
    until(lambda: "is missing" in messages.text("MRI opening"))
    assert review.edits == aligned
    review.store(unaligned)
    assert withheld("not aligned yet")
    review.store(aligned)
    review.reopen()
    until(lambda: "t1.nii" in mri.description)

    review.store(aligned.changed(digitisation=digitisation(scale=1.02)))
    assert withheld("has changed")
    mri.start_aligning()
    assert mri.dialog.marks == aligned.mri_fiducials_m
    review.store(aligned)
    assert mri.dialog is None

    write_mri(path, affine=rigid((0, 0, 0), (0, 3, 0)) @ voxels()[1])
    review.reopen()
    assert withheld("has changed")
    path.unlink()
    review.reopen()
    assert withheld("is missing")
    mri.remove()
    assert not messages.text("MRI")
    assert review.edits == MegEdits()
