"""Run by `doctor`: prints the OpenGL that the 3D view would get, or fails as that view would."""

from .qt import start_qt

if __name__ == "__main__":
    start_qt()
    from vispy.gloo import gl

    from ..widgets.body3d.offscreen import Offscreen

    context = Offscreen()
    with context.drawing(1, 1):
        print(f"OpenGL {gl.glGetParameter(gl.GL_VERSION)} on {gl.glGetParameter(gl.GL_RENDERER)}")
    context.release()
