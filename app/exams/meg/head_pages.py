"""Lets the operator choose the template head or the patient's surfaces, and the channels."""

from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QFileDialog

from ....analysis.arrays import Floats
from ....analysis.bodies.head_accuracy import trust_sentence
from ....analysis.bodies.head_match import match_head
from ....analysis.conductors.checks import checked
from ....analysis.conductors.choice import ConductorChoice, OwnSurfaces, TemplateHead
from ....analysis.errors import InputError
from ....analysis.exams.meg.edits import MegEdits
from ....analysis.exams.meg.values import MegExam
from ....analysis.sensors.operator import Channels, channel_choices
from ....storage.conductors.head import why_not_channels
from ....storage.conductors.head_files import head_to_surfaces, read_head_surfaces
from ....storage.importers.mri import read_mri
from ....widgets.exams.meg.head_pages import HeadPage, HeadSurfacesPage, show_file_name
from ...kinds.body_model_page import BodyModelPage
from ...model.console import ConsoleModel
from .kind import KIND
from .result import MegResult

_READING = "head surfaces"
_ONLY_IN_REVIEW = "Choose this in Review, once the head's place in the helmet has been measured."
_TEMPLATE = (
    "FreeSurfer's average head, with brain, skull and scalp, scaled to the digitised head shape."
)
_SURFACE_FILES = "Head surfaces (*.fif *.fif.gz *.surf *_surface);;All files (*)"
_TRANSFORM_FILES = "Transforms (*.fif *.fif.gz);;All files (*)"


class _HeadChooser(BodyModelPage):
    """The channels apply at once while the page's model is in use, and else along with it."""

    panel: HeadPage

    def _connect(self) -> None:
        self.panel.channels.activated.connect(self._channels_chosen)
        self.follow(self.model.file.log.changed, self._show_channels)
        self.follow(self.model.exam.result_changed, self._show)
        self._show_channels()
        self._show()

    @property
    def _exam(self) -> MegExam | None:
        result = self.model.exam.result
        return result.exam if isinstance(result, MegResult) else None

    @property
    def _edits(self) -> MegEdits:
        return self.model.file.log.edits.own(KIND)

    @property
    def _offered(self) -> tuple[Channels, ...]:
        return channel_choices(self.model.view.array) or (Channels.MEG,)

    @property
    def _picked(self) -> Channels:
        return Channels(self.panel.channels.currentData())

    def trust(self, choice: ConductorChoice) -> str:
        return trust_sentence(choice, self._edits.channels or self._offered[0])

    def _show_channels(self) -> None:
        self.panel.show_channels(self._offered, self._edits.channels or self._offered[0])

    def _show(self) -> None:
        panel = self.panel
        exam = self._exam
        panel.use.setEnabled(self.model.file.is_open)
        if not self.model.file.is_open:
            panel.show_note(_ONLY_IN_REVIEW)
        elif exam is None or not self.made(exam.head.choice):
            panel.show_note("")
        elif exam.head.refusal:
            panel.show_note(exam.head.refusal, is_problem=True)
        else:
            warnings = exam.head.match.warnings
            panel.show_note(" ".join(warnings) or exam.head.misfit_words, bool(warnings))

    def _channels_chosen(self) -> None:
        choice = self.model.conductor.choice
        if self.model.file.is_open and self.made(choice):
            self._use(choice)

    def _use(self, choice: ConductorChoice) -> None:
        """One edit, so that one undo takes back both the model and the channels."""
        channels = self._picked
        if reason := why_not_channels(choice, channels, self.model.view.array):
            self._show_channels()
            self.panel.show_note(reason, is_problem=True)
            return
        log = self.model.file.log
        own = self._edits.changed(channels=None if channels is self._offered[0] else channels)
        log.change(log.edits.changed(conductor=choice).with_own(KIND, own))


class TemplateHeadChooser(_HeadChooser):
    title = "Template head"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.panel = HeadPage(_TEMPLATE, "Use the template")
        self.panel.use.clicked.connect(lambda: self._use(TemplateHead()))
        self._connect()

    def made(self, choice: ConductorChoice) -> bool:
        return isinstance(choice, TemplateHead)


class HeadSurfacesChooser(_HeadChooser):
    """Surfaces are read and checked first, so that bad ones leave the present model as it is."""

    title = "The patient's surfaces"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.panel: HeadSurfacesPage = HeadSurfacesPage()
        self._surfaces: Path | None = None
        self._transform: Path | None = None
        self.panel.surfaces.clicked.connect(self._pick_surfaces)
        self.panel.transform.clicked.connect(self._pick_transform)
        self.panel.use.clicked.connect(self._read)
        self._connect()

    def made(self, choice: ConductorChoice) -> bool:
        return isinstance(choice, OwnSurfaces)

    def close(self) -> None:
        self.model.pool.cancel(_READING)
        super().close()

    def _ask(self, title: str, kinds: str) -> Path | None:
        near = self._surfaces or (self.model.file.path if self.model.file.is_open else Path())
        name, _ = QFileDialog.getOpenFileName(self.panel, title, str(near.parent), kinds)
        return Path(name) if name else None

    def _pick_surfaces(self) -> None:
        if path := self._ask("Choose the head's surfaces", _SURFACE_FILES):
            self._surfaces = path
            show_file_name(self.panel.surfaces, path.name)

    def _pick_transform(self) -> None:
        if path := self._ask("Choose the transform between head and MRI", _TRANSFORM_FILES):
            self._transform = path
            show_file_name(self.panel.transform, path.name)

    def _read(self) -> None:
        panel = self.panel
        path = self._surfaces
        exam = self._exam
        if path is None or exam is None:
            reason = self.model.exam.why_no_result if path else "Choose the file of the surfaces."
            panel.show_note(reason, is_problem=True)
            return
        placing = self._edits if panel.uses_mri else self._transform
        channels = self._picked
        panel.show_note("Reading the surfaces…")
        self.model.pool.submit(
            _READING,
            lambda: _own_surfaces(path, placing, exam, channels),
            self._were_read,
            lambda error: panel.show_note(f"These surfaces are not used. {error}", True),
        )

    def _were_read(self, choice: OwnSurfaces) -> None:
        self._show()
        self._use(choice)


def _own_surfaces(
    path: Path, placing: Path | MegEdits | None, exam: MegExam, channels: Channels
) -> OwnSurfaces:
    """`placing` is a transform's file, or the edits that hold an MRI's alignment."""
    # Files are often named after the patient, and the source goes on the report.
    source = "From a FIF file" if ".fif" in path.name.lower() else "From FreeSurfer's files"
    if isinstance(placing, MegEdits):
        body = read_head_surfaces(path, _by_the_mri(placing))
        source += ", aligned by this exam's MRI"
    else:
        body = read_head_surfaces(path, placing)
    body = checked(body)
    match_head(body, exam.array, exam.digitisation, exam.head_is_placed, channels)
    return OwnSurfaces.of(body, source)


def _by_the_mri(edits: MegEdits) -> Floats:
    if edits.mri_file is None or edits.head_to_mri is None:
        raise InputError("This exam has no aligned MRI. Open and align one under Imaging → MRI.")
    return head_to_surfaces(read_mri(Path(edits.mri_file)), np.array(edits.head_to_mri))
