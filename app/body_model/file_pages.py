"""Takes a chest from the patient's own files: closed surfaces, or a point cloud."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog

from ...analysis.bodies.torso_accuracy import ChestModel, trust_sentence
from ...analysis.conductors.choice import ConductorChoice, OwnSurfaces, TemplateTorso
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.sensors.stream import StreamInfo
from ...storage.conductors.clouds import TABLE_SUFFIXES
from ...storage.conductors.mesh_files import MESH_SUFFIXES
from ...widgets.body_model.chest_pages import CloudPage
from ...widgets.body_model.parts import Page
from ...widgets.body_model.surfaces_page import SurfacesPage
from ..files.choosing import choose_file
from ..jobs import LongJobs
from ..kinds.body_model_page import BodyModelPage
from ..model.console import ConsoleModel
from . import own_chest


class _FilePage(BodyModelPage):
    """The model in use stays until the files have been read, checked and solved."""

    panel: Page

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._jobs = LongJobs(model.pool, model.messages)
        self._choice = model.conductor.choice
        self.follow(model.conductor.changed, self._yield_to_newer_choice)

    def show_choice(self, choice: ConductorChoice) -> None:
        assert isinstance(choice, OwnSurfaces)
        self.panel.show_note(" ".join([f"From {choice.source}.", *choice.notes]))

    def close(self) -> None:
        super().close()
        self._jobs.close()
        self._jobs.deleteLater()

    def _load(self, title: str, work: Callable[[StreamInfo, Progress], OwnSurfaces]) -> None:
        source = self.model.source
        assert source is not None
        self.panel.show_note(f"{title}…")
        self._jobs.run(self.title, title, partial(work, source.info), self._use, self._refuse)

    def _use(self, choice: OwnSurfaces) -> None:
        self.model.conductor.choose(choice)
        self.show_choice(choice)

    def _refuse(self, error: InputError) -> None:
        self.panel.show_note(f"{error} The model in use is unchanged.", is_problem=True)

    def _yield_to_newer_choice(self) -> None:
        choice = self.model.conductor.choice
        if choice != self._choice:
            self._choice = choice
            self._jobs.close()
            if not self.made(choice):
                self.panel.show_note("")


class OwnSurfacesPage(_FilePage):
    title = "The patient's own surfaces"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.panel: SurfacesPage = SurfacesPage()
        choice = model.conductor.choice
        if isinstance(choice, TemplateTorso):
            self.panel.gap.show_metres(choice.gap_m)
            self.panel.heart.show_metres(model.conductor.followed_xy_m or choice.heart_xy_m)
        self.panel.add.clicked.connect(self._add)
        self.panel.toml.clicked.connect(self._load_toml)
        self.panel.use.clicked.connect(self._load_surfaces)

    def made(self, choice: ConductorChoice) -> bool:
        return isinstance(choice, OwnSurfaces) and choice.misfit_m is None

    def trust(self, choice: ConductorChoice) -> str:
        sentence = trust_sentence(ChestModel.OWN_SURFACES)
        return f"{sentence} That holds only if the surfaces lie exactly where the patient lay."

    def _add(self) -> None:
        start = str(self.model.last_folder or "")
        kinds = _file_filter("Surfaces", MESH_SUFFIXES)
        for name in QFileDialog.getOpenFileNames(self.panel, "Add surfaces", start, kinds)[0]:
            self.panel.add_file(Path(name))
            self.model.last_folder = Path(name).parent

    def _load_toml(self) -> None:
        kinds = _file_filter("Conductor files", (".toml",))
        if path := choose_file(self.model, self.panel, "Use a conductor file", kinds):
            self._load("Preparing the surfaces", partial(own_chest.from_toml, path))

    def _load_surfaces(self) -> None:
        panel = self.panel
        parts = [(row.path, row.conductivity.value()) for row in panel.rows if not row.is_organ]
        organs = [row.path for row in panel.rows if row.is_organ]
        unit = panel.unit.currentData()
        work = partial(own_chest.from_surfaces, parts, organs, unit, panel.placing)
        self._load("Preparing the surfaces", work)


class PointCloudPage(_FilePage):
    title = "Template fitted to a point cloud"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.panel: CloudPage = CloudPage()
        self._path: Path | None = None
        self.panel.browse.clicked.connect(self._browse)
        self.panel.use.clicked.connect(self._fit)

    def made(self, choice: ConductorChoice) -> bool:
        return isinstance(choice, OwnSurfaces) and choice.misfit_m is not None

    def trust(self, choice: ConductorChoice) -> str:
        return trust_sentence(ChestModel.FITTED_CLOUD)

    def _browse(self) -> None:
        kinds = _file_filter("Point clouds", (*MESH_SUFFIXES, *TABLE_SUFFIXES))
        if path := choose_file(self.model, self.panel, "Choose a point cloud", kinds):
            self._path = path
            self.panel.file.setText(path.name)

    def _fit(self) -> None:
        if self._path is None:
            self._refuse(InputError("Choose the point cloud's file first."))
            return
        unit = self.panel.unit.currentData()
        self._load("Fitting the template", partial(own_chest.from_cloud, self._path, unit))


def _file_filter(title: str, suffixes: tuple[str, ...]) -> str:
    return f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)});;All files (*)"
