"""Asks for a digitisation, and says what it holds."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ...analysis.arrays import Floats
from ...analysis.head.shape import head_sphere
from ...analysis.head.values import Digitisation
from ...analysis.wording import number
from ...storage.importers.digitisation import DIGITISATION_PATTERNS


def choose_digitisation(parent: QWidget, folder: Path) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(
        parent,
        "Import a digitisation (for KIT, choose both files)",
        str(folder),
        f"Digitisations ({' '.join(DIGITISATION_PATTERNS)});;All files (*)",
    )
    return [Path(name) for name in names]


def digitisation_words(digitisation: Digitisation) -> str:
    coils, points = len(digitisation.coils_m), len(digitisation.shape_m)
    held = f"Digitised: fiducials, {coils} coils and {points} head-shape points."
    if (sphere := head_sphere(digitisation)) is None:
        return f"{held} They cover too little of the head to fit a sphere to."
    return (
        f"{held} Fitted sphere: radius {1e3 * sphere[1]:.0f} mm, centre {place_words(sphere[0])}."
    )


def place_words(place: Floats) -> str:
    return f"({', '.join(number(1e3 * value, '.0f') for value in place)}) mm in the head frame"
