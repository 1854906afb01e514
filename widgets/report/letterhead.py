"""The clinic's name, address and logo, at the top of the first page."""

import base64
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QImage, QImageReader, QImageWriter, QPainter

from ...analysis.clinic import Clinic
from ...analysis.errors import InputError
from .flow import THEME, WIDTH, LayoutBlock, beside, lines, stack

_LOGO_BOX = QSizeF(170, 42)
# Enough for about 400 dots an inch on paper.
_STORED_LOGO = QSize(720, 180)
_LINES_BESIDE_LOGO = 4


def read_logo(path: Path) -> str:
    """A picture file as `Clinic.logo_png`, no larger than the report needs."""
    reader = QImageReader(str(path))
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)
    image = reader.read()
    if image.isNull():
        cause = reader.errorString().lower()
        raise InputError(f"{path.name} cannot be read as a picture: {cause}. Use a PNG or JPEG.")
    if image.width() > _STORED_LOGO.width() or image.height() > _STORED_LOGO.height():
        image = image.scaled(
            _STORED_LOGO,
            Qt.AspectRatioMode.KeepAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    QImageWriter(buffer, b"png").write(image)
    return base64.b64encode(buffer.data().data()).decode()


def logo_of(clinic: Clinic) -> QImage:
    """A null image if there is none, or if it is damaged."""
    try:
        return QImage.fromData(base64.b64decode(clinic.logo_png))
    except ValueError:
        return QImage()


def letterhead(clinic: Clinic) -> list[LayoutBlock]:
    """Nothing for a clinic that is not set up. The address's lines run on, to spare the page."""
    logo = logo_of(clinic)
    width = WIDTH if logo.isNull() else WIDTH - _LOGO_BOX.width() - 12
    address = " · ".join(filter(None, map(str.strip, clinic.address.splitlines())))
    blocks = lines(clinic.name.strip(), width, 13, bold=True, colour=THEME.accent)
    blocks += lines(address, width, 10, colour=THEME.muted)
    if not logo.isNull():
        words = stack(blocks[:_LINES_BESIDE_LOGO])
        blocks[:_LINES_BESIDE_LOGO] = [beside((0, words), (WIDTH, _flush_right(logo)))]
    elif clinic.logo_png:
        blocks += lines("The stored logo is damaged. Choose it again.", pixels=10)
    return [*blocks, LayoutBlock(6)] if blocks else []


def _flush_right(logo: QImage) -> LayoutBlock:
    size = QSizeF(logo.size()).scaled(_LOGO_BOX, Qt.AspectRatioMode.KeepAspectRatio)

    def paint(painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(QRectF(-size.width(), 0, size.width(), size.height()), logo)

    return LayoutBlock(size.height(), paint)
