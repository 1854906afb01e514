"""Draws the icon in the sizes that desktops ask for, from its one SVG file."""

from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

SVG = Path(__file__).resolve().parents[1] / "resources" / "icons" / "isofield.svg"
SIZES = (16, 24, 32, 48, 64, 128, 256)


def write_icons(folder: Path) -> None:
    """`hicolor` is laid out as a Linux icon theme; `isofield.ico` is for Windows."""
    pictures = []
    for size in SIZES:
        image = QImage(size, size, QImage.Format.Format_RGBA8888)
        image.fill(Qt.GlobalColor.transparent)
        with QPainter(image) as painter:
            QSvgRenderer(str(SVG)).render(painter)
        pictures.append(Image.frombytes("RGBA", (size, size), bytes(image.constBits())))
        pictures[-1].save(_place(folder, f"{size}x{size}") / "isofield.png")
    (_place(folder, "scalable") / SVG.name).write_bytes(SVG.read_bytes())
    sizes = [picture.size for picture in pictures]
    pictures[-1].save(folder / "isofield.ico", sizes=sizes, append_images=pictures[:-1])


def _place(folder: Path, size: str) -> Path:
    place = folder / "hicolor" / size / "apps"
    place.mkdir(parents=True, exist_ok=True)
    return place
