"""Keeps the Body model panel on the exam in view, with the pages that suit its kind."""

import logging
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from ...analysis.conductors.choice import ConductorChoice
from ...widgets.body_model.panel import BodyModelPanel
from ...widgets.controls import action
from ..kinds.body_model_page import BodyModelPage
from ..kinds.kind import ExamKind
from ..kinds.ui import ui_of
from ..model.console import ConsoleModel
from ..model.step import Step

DOCK = "body model"

log = logging.getLogger(__name__)


class BodyModelController(QObject):
    """`open` brings the panel up. Pages are made once it is seen, which keeps the launch quick."""

    def __init__(self, model: ConsoleModel, window: QWidget) -> None:
        super().__init__(model)
        self._model = model
        self.panel = BodyModelPanel()
        self.pages: list[BodyModelPage] = []
        self._subject: object = None
        self._shown_choice: ConductorChoice | None = None
        tip = "Choose the body in which sources are placed"
        self.open = action(window, "Body model", lambda: model.panel_wanted.emit(DOCK), tip=tip)
        self.panel.shown.connect(self._update)
        self.panel.default.clicked.connect(lambda: model.conductor.choose(None))
        model.conductor.changed.connect(self._update)
        model.step.changed.connect(self._update)
        model.exam_begun.connect(self._begin_exam)
        self._update()

    def close(self) -> None:
        while self.pages:
            page = self.pages.pop()
            page.close()
            page.deleteLater()
        self.panel.set_pages([])
        self._subject = None
        self._shown_choice = None

    def _begin_exam(self) -> None:
        self.close()
        self._update()

    def _update(self) -> None:
        model = self._model
        kind = model.kind if model.source is not None else None
        has_choice = kind is not None and len(kind.conductors) > 1
        self.open.setVisible(has_choice and model.step.value not in (Step.PATIENT, Step.REPORT))
        subject = (kind, model.file.path if model.file.is_open else model.source)
        if subject != self._subject:
            self.close()
        if not self.panel.isVisible():
            return
        if kind is None:
            self.panel.show_model("", "Connect an instrument or open an exam.", False, "")
            self.panel.default.setEnabled(False)
            return
        if not self.pages:
            self._subject = subject
            self.pages = self._pages_of(kind)
            self.panel.set_pages([(page.title, page.panel) for page in self.pages])
        self._show()

    def _pages_of(self, kind: ExamKind[Any]) -> list[BodyModelPage]:
        from .pages import shared_pages

        pages = shared_pages(self._model, kind)
        try:
            return [*ui_of(kind).body_model_pages(self._model), *pages]
        except Exception as error:
            # Another package's code may fail in any way.
            log.exception("The body model pages of the exam %s failed", kind.name)
            self._model.warn(DOCK, f"The body models of the exam {kind.name} failed: {error!r}.")
            return pages

    def _show(self) -> None:
        conductor = self._model.conductor
        choice = conductor.choice
        page = next((page for page in self.pages if page.made(choice)), None)
        if page is not None and choice != self._shown_choice:
            page.show_choice(choice)
            self.panel.way.setCurrentIndex(self.pages.index(page))
        self._shown_choice = choice
        why_not = conductor.why_not
        self.panel.show_model(
            f"Sources are placed in {conductor.in_words}.",
            why_not,
            is_problem=bool(why_not) and not conductor.is_working,
            trust=page.trust(choice) if page else "",
        )
        file = self._model.file
        is_chosen = bool(file.log.edits.conductor) if file.is_open else not conductor.is_default
        self.panel.default.setEnabled(is_chosen)
