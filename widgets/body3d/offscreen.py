"""An OpenGL context of its own for vispy, with no window.

One QOpenGLWidget would make Qt composite the whole window through OpenGL, which software
drivers cannot do fast enough. This context also outlives floating and docking.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtGui import QImage, QOffscreenSurface, QOpenGLContext, QSurfaceFormat
from vispy import gloo
from vispy.gloo.context import FakeCanvas, forget_canvas, set_current_canvas

_OLDEST_VERSION = (2, 1)
_SIZE_STEP = 128


class Offscreen:
    """Raises RuntimeError where there is no usable OpenGL."""

    def __init__(self) -> None:
        wanted = QSurfaceFormat()
        wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
        self._context = QOpenGLContext()
        self._context.setFormat(wanted)
        if not self._context.create():
            raise RuntimeError("Qt could not create an OpenGL context")
        found = self._context.format()
        version = (found.majorVersion(), found.minorVersion())
        if self._context.isOpenGLES() or version < _OLDEST_VERSION:
            raise RuntimeError(f"Desktop OpenGL 2.1 is needed; found {version[0]}.{version[1]}")
        self._surface = QOffscreenSurface()
        self._surface.setFormat(found)
        self._surface.create()
        self._canvas = FakeCanvas()
        self._shape = (_SIZE_STEP, _SIZE_STEP)
        self._target = gloo.FrameBuffer(gloo.RenderBuffer(self._shape))

    @contextmanager
    def drawing(self, width: int, height: int) -> Iterator[None]:
        """Within this, gloo draws onto a clear picture of the given size."""
        if not self._context.makeCurrent(self._surface):
            raise RuntimeError("The OpenGL context could not be made current")
        set_current_canvas(self._canvas)
        try:
            if height > self._shape[0] or width > self._shape[1]:
                self._shape = (_grown(self._shape[0], height), _grown(self._shape[1], width))
                self._target.resize(self._shape)
            with self._target:
                gloo.set_viewport(0, 0, width, height)
                gloo.set_state(scissor_test=True)
                gloo.set_scissor(0, 0, width, height)
                gloo.clear(color=(0, 0, 0, 0), depth=False)
                yield
        finally:
            self._context.doneCurrent()

    def read(self, width: int, height: int) -> QImage:
        """The picture so far, with OpenGL's bottom row on top. Call it while drawing."""
        rows = gloo.read_pixels((0, 0, width, height))[::-1]
        image = QImage(rows.data, width, height, QImage.Format.Format_RGBA8888_Premultiplied)
        return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)

    def release(self) -> None:
        """The context shares nothing, so its buffers and programs go with it."""
        forget_canvas(self._canvas)
        self._surface.destroy()
        del self._context


def _grown(size: int, needed: int) -> int:
    """Growing in steps spares a new buffer for each pixel by which a dock is dragged."""
    return max(size, -(-needed // _SIZE_STEP) * _SIZE_STEP)
