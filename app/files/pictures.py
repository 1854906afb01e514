"""Exports what a panel shows as a picture."""

from collections.abc import Callable

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from ..model.export import Export, Writer
from .exam_files import write_picture


def picture_export(
    name: str, title: str, panel: QWidget, take: Callable[[], QImage] | None = None
) -> Export:
    """Without `take`, the picture is the panel as it is on the screen."""

    def prepare() -> Writer:
        image = take() if take else panel.grab().toImage()
        return lambda path, _progress: write_picture(image, path, overwrite=True)

    return Export(name, f"Picture: {title}…", ".png", panel.isVisible, prepare)
