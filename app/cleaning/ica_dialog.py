"""Finds a recording's independent components, and asks which to remove."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ...analysis.cleaning.ica import BAND, decompose
from ...analysis.cleaning.ica_views import ComponentView, component_views
from ...analysis.cleaning.plan import Pattern
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of
from ...analysis.sensors.array import Kind
from ...analysis.sensors.operator import MIN_GOOD_CHANNELS
from ...storage.recording import Recording
from ...widgets.cleaning.ica import ComponentsDialog
from ...widgets.theme import Theme
from ..jobs import LongJobs
from .signals import signals_of

JOB = "ica"


def choose_components(
    parent: QWidget,
    recording: Recording,
    jobs: LongJobs,
    theme: Theme,
    then: Callable[[tuple[Pattern, ...]], object],
) -> None:
    """`then` gets the ticked ones, to follow the patterns that `recording` is already without.

    It is not called after a refusal or cancelling. Cancel `JOB` before closing the recording.
    """
    array = recording.info.array

    def work(progress: Progress) -> tuple[tuple[ComponentView, ...], float]:
        if recording.n_averaged is not None:
            raise InputError("This file holds an average, and ICA needs a continuous recording.")
        found = decompose(signals_of(recording), progress=part_of(progress, 0, 0.95))
        return component_views(array, found), len(found.components[0].wave) / found.sfreq

    def ask(result: tuple[tuple[ComponentView, ...], float]) -> None:
        views, seconds = result
        most = len(array.good_picks(Kind.FIELD)) - MIN_GOOD_CHANNELS
        basis = f"Found in {seconds:.0f} s of the recording, at {BAND}."
        dialog = ComponentsDialog(parent, views, array.is_flat, most, basis, theme)
        dialog.accepted.connect(
            lambda: then(tuple(views[index].component.pattern for index in dialog.ticked))
        )
        dialog.open()

    jobs.run(JOB, "Finding independent components", work, ask)
