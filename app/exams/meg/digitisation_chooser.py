"""Asks for a digitisation, and says what it holds."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ....analysis.arrays import Floats
from ....analysis.head.shape import head_sphere
from ....analysis.head.values import Digitisation
from ....analysis.wording import count, number
from ....storage.importers.digitisation import DIGITISATION_PATTERNS


def choose_digitisation(parent: QWidget, folder: Path) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(
        parent,
        "Import a digitisation (for KIT, choose both files)",
        str(folder),
        f"Digitisations ({' '.join(DIGITISATION_PATTERNS)});;All files (*)",
    )
    return [Path(name) for name in names]


def points_words(digitisation: Digitisation) -> str:
    coils = len(digitisation.coils_m)
    points = len(digitisation.shape_m)
    coil_words = count(coils, "coil") if coils else "no coils"
    point_words = count(points, "head-shape point") if points else "no head shape"
    return f"Digitised: fiducials, {coil_words} and {point_words}."


def digitisation_words(digitisation: Digitisation) -> str:
    held = points_words(digitisation)
    points = digitisation.shape_m
    if (sphere := head_sphere(digitisation)) is None:
        why = "The points cover too little of the head, so the" if points else "The"
        return f"{held} {why} sphere is assumed, not fitted."
    return (
        f"{held} Fitted sphere: radius {1e3 * sphere[1]:.0f} mm, centre {place_words(sphere[0])}."
    )


def place_words(place: Floats) -> str:
    return f"({', '.join(number(1e3 * value, '.0f') for value in place)}) mm in the head frame"
