"""The patient's MRI in the exam under review: opening it, aligning it and showing it."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QMenu

from ....analysis.errors import InputError
from ....analysis.geometry import moved
from ....analysis.head.values import Digitisation
from ....analysis.mri.align import Alignment, align
from ....analysis.mri.scalp import MriScalp, find_scalp
from ....analysis.mri.volume import Volume
from ....analysis.progress import Progress, part_of
from ....storage.importers.mri import SUFFIXES, read_mri
from ....widgets.banner import Level
from ....widgets.controls import action
from ....widgets.exams.meg.align_dialog import AlignDialog
from ....widgets.exams.meg.slices import SlicesView
from ...model.console import ConsoleModel
from .controller import MegController

_JOB = "MRI"
_OPENING = "MRI opening"
_TRYING = "MRI alignment"
# A stored alignment stands while aligning again moves no part of the scalp further than this.
_SAME_M = 0.0005


@dataclass(frozen=True, eq=False)
class _Loaded:
    path: Path
    stamp: tuple[int, int] | None
    volume: Volume
    scalp: MriScalp
    sha256: str


class MriController(MegController):
    """Follows the edits. `description` is for the report, and empty unless an MRI is shown."""

    def __init__(self, model: ConsoleModel, slices: SlicesView) -> None:
        super().__init__(model)
        self._slices = slices
        self._loaded: _Loaded | None = None
        self._followed: tuple[object, ...] | None = None
        self.description = ""
        self.dialog: AlignDialog | None = None
        menu = QMenu("MRI", slices)
        self.menu = menu
        self._open = action(menu, "Open an MRI…", self._pick)
        self._align = action(menu, "Align the MRI…", self.start_aligning)
        self._remove = action(menu, "Remove the MRI", self.remove)
        menu.addActions([self._open, self._align, self._remove])
        self.exam_changed.connect(self._follow)
        self.follow(model.exam.edits_changed, self._follow)
        self._follow()

    def open(self, path: Path) -> None:
        """Reads it first, so that a bad file leaves the present MRI as it is."""
        path = path.absolute()
        if self.exam is not None and not self.exam.head_is_placed:
            self._withhold()
            return

        def done(loaded: _Loaded) -> None:
            self._loaded = loaded
            self._followed = None
            # A file that has only moved keeps its marks.
            marks = self.edits.mri_fiducials_m if loaded.sha256 == self.edits.mri_sha256 else {}
            self.edit(
                mri_file=str(path),
                mri_sha256=loaded.sha256,
                mri_fiducials_m=marks,
                head_to_mri=None,
            )
            self._follow()
            self.start_aligning()

        self.model.exam.jobs.run(
            _OPENING, "Opening the MRI", lambda progress: _load(path, progress), done
        )

    def remove(self) -> None:
        self.edit(mri_file=None, mri_sha256=None, mri_fiducials_m={}, head_to_mri=None)

    def start_aligning(self) -> None:
        if (loaded := self._loaded) is None or self.dialog is not None:
            return
        window = self._slices.window()
        marks = self.edits.mri_fiducials_m
        dialog = AlignDialog(window, self._slices.theme, loaded.volume, loaded.scalp.centre, marks)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.marks_changed.connect(self._try_marks)
        dialog.finished.connect(self._finish_aligning)
        self.dialog = dialog
        self._try_marks()
        dialog.open()

    @property
    def _digitisation(self) -> Digitisation | None:
        """That of the edits comes first, since the exam has it only once it is analysed again."""
        exam = self.exam
        return self.edits.digitisation or (exam.digitisation if exam else None)

    def _pick(self) -> None:
        if self.exam is not None and not self.exam.head_is_placed:
            self._withhold()
            return
        start = Path(self.edits.mri_file or self.model.file.path).parent
        kinds = f"MRI ({' '.join(f'*{suffix}' for suffix in SUFFIXES)})"
        name, _ = QFileDialog.getOpenFileName(self._slices, "Open an MRI", str(start), kinds)
        if name:
            self.open(Path(name))

    def _try_marks(self) -> None:
        if (dialog := self.dialog) is not None and self._loaded is not None:
            scalp = self._loaded.scalp
            marks = dict(dialog.marks)
            digitisation = self._digitisation
            self.model.exam.jobs.run(
                _TRYING,
                "Aligning the MRI",
                lambda progress: align(scalp, marks, digitisation, progress),
                dialog.show_alignment,
                lambda error: dialog.show_refusal(str(error)),
            )

    def _finish_aligning(self, result: int) -> None:
        dialog = self.dialog
        self.dialog = None
        self.model.exam.jobs.cancel(_TRYING)
        accepted = result == QDialog.DialogCode.Accepted
        if accepted and dialog and self._loaded and (found := dialog.alignment):
            rows = tuple(map(tuple, found.head_to_mri.tolist()))
            sha256 = self._loaded.sha256
            self.edit(mri_fiducials_m=dict(dialog.marks), head_to_mri=rows, mri_sha256=sha256)

    def _follow(self) -> None:
        edits = self.edits
        digitisation = self._digitisation
        name = edits.mri_file if self.exam is not None else None
        self._open.setEnabled(self.exam is not None)
        self._remove.setEnabled(name is not None)
        marks = edits.mri_fiducials_m
        stored = edits.head_to_mri
        stamp = None if name is None else _stamp(Path(name))
        placed = self.exam and self.exam.head_is_placed
        wanted = (self.model.file.path, placed, name, stamp, marks, stored, digitisation)
        if wanted == self._followed:
            return
        self._followed = wanted
        self.model.exam.jobs.cancel(_JOB, _OPENING)
        if self.dialog is not None:
            self.dialog.reject()
        if self._loaded and (str(self._loaded.path), self._loaded.stamp) != (name, stamp):
            self._loaded = None
        self._show(None)
        if name is None:
            return
        if not placed:
            self._withhold()
            return
        known = self._loaded

        def work(progress: Progress) -> tuple[_Loaded, Alignment | None]:
            loaded = known or _load(Path(name), part_of(progress, 0, 0.8))
            try:
                return loaded, align(loaded.scalp, marks, digitisation, part_of(progress, 0.8, 1))
            except InputError:
                return loaded, None

        self.model.exam.jobs.run(
            _JOB, "Loading the MRI", work, lambda got: self._check(*got), self._refused
        )

    def _check(self, loaded: _Loaded, again: Alignment | None) -> None:
        self._loaded = loaded
        stored = self.edits.head_to_mri
        same_file = self.edits.mri_sha256 in (None, loaded.sha256)
        if same_file and stored and again is not None and _confirms(again, stored, loaded.scalp):
            self._show(again)
            return
        self._show(None)
        level = Level.NOTE
        why = "It is not aligned yet."
        if stored is not None:
            level = Level.WARNING
            why = "Its file or the digitisation has changed since it was aligned. Align it again."
        words = f"The MRI is not shown. {why}"
        self.model.messages.say(_JOB, level, words, ("Align…", self.start_aligning))

    def _withhold(self) -> None:
        self._loaded = None
        self._show(None)
        words = "The MRI is not shown. The file does not say where the head was in the helmet."
        self.model.messages.say(_JOB, Level.WARNING, words)

    def _refused(self, error: InputError) -> None:
        words = f"The MRI is not shown. {error}"
        self.model.messages.say(_JOB, Level.WARNING, words, ("Open an MRI…", self._pick))

    def _show(self, alignment: Alignment | None) -> None:
        loaded = self._loaded
        volume = None
        scalp = None
        self.description = ""
        if loaded is not None and alignment is not None:
            to_head = np.linalg.inv(alignment.head_to_mri)
            volume = loaded.volume.moved(to_head)
            scalp = loaded.scalp.mesh_moved(to_head)
            parts = (f"MRI: {loaded.path.name}.", alignment.words, *alignment.warnings)
            self.description = " ".join(parts)
        self._align.setEnabled(loaded is not None)
        self._slices.show_mri(volume)
        self.model.overlays.scalp.set(scalp)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def _load(path: Path, progress: Progress) -> _Loaded:
    stamp = _stamp(path)
    volume = read_mri(path)
    progress(0.5)
    with path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    try:
        return _Loaded(path, stamp, volume, find_scalp(volume, part_of(progress, 0.5, 1)), sha256)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _confirms(again: Alignment, stored: tuple[tuple[float, ...], ...], scalp: MriScalp) -> bool:
    """Whether the file and the digitisation, as they are now, still give the stored transform."""
    if again.problems or [len(row) for row in stored] != [4] * 4:
        return False
    places = scalp.mesh.vertices
    others = moved(np.array(stored) @ np.linalg.inv(again.head_to_mri), places)
    return bool(np.linalg.norm(others - places, axis=1).max() <= _SAME_M)
