"""Keeps the potential map supplied, and lets the operator say where the electrodes lie."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject

from ...analysis.eeg.electrodes import Electrodes
from ...analysis.eeg.potential_map import PotentialMapper, Potentials
from ...analysis.eeg.sites import could_be_eeg, named_sites
from ...analysis.eeg.standard_layout import standard_electrodes
from ...analysis.errors import InputError
from ...analysis.sensors.array import SensorArray
from ...analysis.wording import listed, milliseconds, number
from ...storage.importers.electrode_files import ELECTRODE_PATTERNS, read_electrodes
from ...widgets.potentials.panel import PotentialPanel
from ..model.console import ConsoleModel
from ..model.messages import Level
from ..model.view import ShownInstant

_MAPPER = "potential mapper"
_MAP = "potential map"
_ELECTRODES = "electrodes"
# While samples flow, the automatic scale falls back this slowly, so that it does not flicker.
_SCALE_MEMORY_S = 3.0


class PotentialController(QObject):
    """It works only while its panel is in view."""

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._model = model
        self.panel = PotentialPanel(model.theme)
        self._canvas = self.panel.canvas
        self._array: SensorArray | None = None
        self._instant: ShownInstant | None = None
        self._recent_peak = 0.0
        self._recent_s = 0.0
        self.panel.scale.currentIndexChanged.connect(self._map_again)
        self.panel.file_wanted.connect(self._choose_file)
        self.panel.layout_wanted.connect(self._choose_layout)
        self.panel.own_wanted.connect(lambda: self._use(None))
        self._canvas.resized.connect(self._map_again)
        self._canvas.bad_toggled.connect(model.view.toggle_bad)
        model.view.ticked.connect(self._follow)
        model.file.closing.connect(self._forget_file)
        for signal in (model.file.opened, model.file.closed, model.file.log.changed):
            signal.connect(self._offer_positions)
        self._offer_positions()

    def _follow(self) -> None:
        view = self._model.view
        if not self.panel.isVisible():
            return
        if view.array is not self._array:
            self._prepare(view.array)
        elif view.instant is not self._instant:
            self._map(view.instant)

    def _prepare(self, array: SensorArray) -> None:
        self._array = array
        self._model.pool.cancel(_MAP)
        self._canvas.set_mapper(None)
        self._canvas.show_message("Preparing the map…")
        self._model.pool.submit(_MAPPER, partial(_mapper, array), self._prepared, self._refused)

    def _prepared(self, mapper: PotentialMapper) -> None:
        self._canvas.set_mapper(mapper)
        self._canvas.show_message("Waiting for samples…")
        self._recent_peak = 0.0
        self._map_again()

    def _refused(self, error: InputError) -> None:
        self._canvas.show_message(str(error))

    def _map_again(self) -> None:
        self._instant = None

    def _map(self, instant: ShownInstant | None) -> None:
        self._instant = instant
        mapper = self._canvas.mapper
        painter = self._canvas.map_painter
        if instant is None or mapper is None or painter is None:
            return
        fading = math.exp(-abs(instant.time_s - self._recent_s) / _SCALE_MEMORY_S)
        work = partial(
            mapper.potentials,
            instant.values,
            instant.time_s,
            painter.background.pixel_size,
            self.panel.scale.currentData(),
            0.0 if self._model.view.is_still else fading * self._recent_peak,
        )
        self._model.pool.submit(_MAP, work, partial(self._show, fading), self._refused)

    def _show(self, fading: float, potentials: Potentials) -> None:
        time_s = potentials.frame.time_s
        self._recent_peak = max(potentials.peak, fading * self._recent_peak)
        self._recent_s = time_s
        averaged = self._model.cursor.shows_average
        when = milliseconds(time_s) if averaged else f"{number(time_s, '.3f')} s"
        self._canvas.show_potentials(potentials, when)

    def _offer_positions(self) -> None:
        file = self._model.file
        array = file.raw.info.array if file.raw else SensorArray(())
        can_choose = bool(could_be_eeg(array)) and not array.is_flat
        self.panel.offer_positions(can_choose, file.log.edits.electrodes is not None)

    def _choose_file(self) -> None:
        file = self._model.file
        path = self.panel.ask_for_file(file.path.parent, ELECTRODE_PATTERNS)
        if path is not None and file.raw is not None:
            self._find(partial(read_electrodes, path, file.raw.info.array))

    def _choose_layout(self) -> None:
        if (raw := self._model.file.raw) is not None:
            self._find(partial(standard_electrodes, raw.info.array, raw.info.digitisation))

    def _find(self, work: Callable[[], Electrodes]) -> None:
        refused = partial(self._model.warn, _ELECTRODES)
        self._model.pool.submit(_ELECTRODES, work, self._use, refused)

    def _use(self, electrodes: Electrodes | None) -> None:
        file = self._model.file
        file.log.change(file.log.edits.changed(electrodes=electrodes))
        if electrodes is None or file.raw is None:
            return
        text = f"{len(electrodes.places_m)} electrodes have their positions."
        if others := [n for n in file.raw.info.array.eeg_names if n not in electrodes.places_m]:
            text += f" Left out of maps and fits, for want of one: {listed(others)}."
        self._model.messages.say(_ELECTRODES, Level.NOTE, text, ("Undo", file.log.undo))

    def _forget_file(self) -> None:
        self._model.pool.cancel(_ELECTRODES)
        self._model.messages.withdraw(_ELECTRODES)


def _mapper(array: SensorArray) -> PotentialMapper:
    """A stream has no positions, but may name its electrodes after standard sites."""
    if not len(array.electrodes) and not array.is_flat and named_sites(array):
        array = standard_electrodes(array, None).put_on(array)
    return PotentialMapper(array)
