"""Shows the total information and the sensitivity of the array in view."""

from contextlib import suppress

import numpy as np
from PySide6.QtWidgets import QWidget

from ...analysis.arrays import Floats
from ...analysis.calibration.information import ArrayInformation, array_information
from ...analysis.errors import InputError
from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.profile import load_instrument
from ...widgets.calibration.information import InformationDialog
from ..model.console import ConsoleModel
from .instruments import profile_in_use

_JOB = "array information"
# In T/√Hz, and per centimetre for a planar gradiometer.
_USUAL_NOISE = 5e-15


def show_array_information(model: ConsoleModel, window: QWidget) -> InformationDialog:
    """For the open file, or else the connected instrument, as cleaned and marked now."""
    dialog = InformationDialog(window, model.theme)
    pool = model.pool
    shown = model.file.recording or model.acquisition.stream
    dialog.open()
    if shown is None:
        dialog.show_problem("Connect to an instrument or open a file first.")
        return dialog
    info = shown.info
    array = model.view.array
    own = profile_in_use(model.link)
    if array.names != info.array.names:
        array = info.array
    subject = info.profile or "This array"
    if info.simulated:
        subject += " (simulated)"

    def work() -> tuple[ArrayInformation, str]:
        density, noise = _noise(array, info.profile, own)
        return array_information(array, density), noise

    dialog.finished.connect(lambda: pool.cancel(_JOB))
    pool.submit(
        _JOB,
        work,
        lambda got: dialog.show_information(got[0], subject, got[1]),
        dialog.show_problem,
        lambda: dialog.show_problem("The computation failed unexpectedly."),
    )
    return dialog


def _noise(array: SensorArray, name: str, own: str | None) -> tuple[Floats, str]:
    """Each channel's noise density, and where it comes from. A file only names its profile."""
    for candidate in filter(None, (own, name)):
        with suppress(InputError):
            instrument = load_instrument(candidate)
            if instrument.profile.name == name and instrument.array.names == array.names:
                return instrument.noise_density, "the sensors' own, as in the profile"
    per_unit = np.array([100.0 if channel.unit == "T/m" else 1.0 for channel in array.channels])
    return _USUAL_NOISE * per_unit, f"assumed to be {1e15 * _USUAL_NOISE:g} fT/√Hz"
