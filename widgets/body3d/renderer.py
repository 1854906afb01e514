"""Draws the layers of the 3D picture with vispy: body, heart, map and sensors."""

from typing import Any

import numpy as np
from PySide6.QtGui import QImage
from vispy import gloo

from ...analysis.arrays import Floats, Ints
from ...analysis.bodies.mesh import Mesh, ramp, unit
from ...analysis.bodies.scene import Anatomy
from ...analysis.bodies.shell import Sites
from ...analysis.maps.frame import Arrows, MapFrame
from ...analysis.maps.surface import MapSurface
from ..theme import Theme
from . import materials, shaders
from .camera import Projection
from .materials import rgb
from .offscreen import Offscreen

_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, -1), (1, 1), (-1, 1)])
# Shorter arrows would be specks.
_SHORTEST_ARROW = 0.15
_SLAB = 0.002
_LEAN = 0.3


class Renderer:
    """Each layer is a premultiplied image. `line` is the width of a thin line, in its pixels."""

    def __init__(self) -> None:
        self._screen = Offscreen()
        self._skin = gloo.Program(*shaders.TISSUE)
        self._heart = gloo.Program(*shaders.TISSUE)
        self._inner = gloo.Program(*shaders.TISSUE)
        self._tinted = gloo.Program(*shaders.TINTED)
        self._glass = gloo.Program(*shaders.GLASS)
        self._field = gloo.Program(*shaders.FIELD)
        self._glyphs = gloo.Program(*shaders.GLYPH)
        self._texture = gloo.Texture2D(np.zeros((2, 2, 4), np.uint8), interpolation="linear")
        self._field["u_field"] = self._texture
        self._shell_faces, self._tissue_faces = (
            gloo.IndexBuffer(np.zeros(3, np.uint32)) for _ in range(2)
        )

    def load(self, anatomy: Anatomy, surface: MapSurface, sites: Sites) -> None:
        self._anatomy = anatomy
        self._surface = surface
        self._sites = sites
        self._curved = not anatomy.body.facts.flat
        for program, mesh in ((self._skin, anatomy.skin), (self._heart, anatomy.organ)):
            if mesh is not None:
                _load(program, mesh)
        if (imaged := anatomy.imaged) is not None:
            _set(self._tinted, a_position=imaged.vertices, a_normal=imaged.normals)
        shell = anatomy.shell
        texel_middles = (shell.nodes + 0.5) / surface.inside.shape[::-1]
        _set(self._glass, a_position=shell.vertices, a_normal=shell.normals, a_reach=shell.reach)
        _set(self._field, a_position=shell.vertices, a_normal=shell.normals)
        _set(self._field, a_map=np.column_stack([texel_middles, shell.reach]))
        for program in (self._field, self._glyphs):
            _set(program, u_curved=float(self._curved))
        self._shell_faces.set_data(shell.faces.astype(np.uint32).ravel())

    def helmet_layer(self, view: Projection, theme: Theme, line: float) -> QImage:
        """The far side of the helmet, behind the head."""
        with self._screen.drawing(view.width, view.height):
            _blend(cull="front")
            self._draw_glass(view, theme, (0.1, 0.2, 0.4), line)
            return self._screen.read(view.width, view.height)

    def body_layer(self, view: Projection, theme: Theme) -> QImage:
        anatomy = self._anatomy
        with self._screen.drawing(view.width, view.height):
            # The inside doubles the cost, and shows only when looking along the torso's length.
            inside = 0.0 if self._curved else float(ramp(np.abs(view.axes[2, 1]), 0.3, 0.7))
            skin = materials.skin_uniforms(theme, anatomy.body)
            self._draw_tissue(self._skin, anatomy.skin, view, skin, inside)
            for mesh in sorted(anatomy.inner, key=lambda m: m.vertices.mean(axis=0) @ view.axes[2]):
                _load(self._inner, mesh, materials.INNER_OPACITY)
                self._draw_tissue(self._inner, mesh, view, materials.inner_uniforms(theme), 0)
            return self._screen.read(view.width, view.height)

    def heart_layer(self, view: Projection, theme: Theme, tints: Floats | None = None) -> QImage:
        """With `tints` (n, 4), the ventricles alone in those colours."""
        with self._screen.drawing(view.width, view.height):
            if tints is not None and (imaged := self._anatomy.imaged) is not None:
                depths = (imaged.vertices @ view.axes[2])[imaged.faces].sum(axis=1)
                self._tissue_faces.set_data(
                    imaged.faces[depths.argsort()].astype(np.uint32).ravel()
                )
                _set(self._tinted, **_placement(view), a_tint=tints)
                _blend(cull=None)
                self._tinted.draw("triangles", self._tissue_faces)
            elif (heart := self._anatomy.organ) is not None:
                self._draw_tissue(self._heart, heart, view, materials.heart_uniforms(theme), 0)
            return self._screen.read(view.width, view.height)

    def map_layer(
        self,
        view: Projection,
        theme: Theme,
        line: float,
        field: MapFrame | None = None,
        arrows: Arrows | None = None,
    ) -> QImage:
        anatomy = self._anatomy
        with self._screen.drawing(view.width, view.height):
            _blend(cull="back" if self._curved else None)
            if field is not None:
                texels = materials.field_texels(field, anatomy.shell, anatomy.body, theme)
                self._texture.set_data(texels)
                _set(self._field, **_placement(view))
                self._field.draw("triangles", self._shell_faces)
            if arrows is not None:
                self._draw_arrows(view, theme, line, arrows)
            return self._screen.read(view.width, view.height)

    def sensor_layer(self, view: Projection, theme: Theme, line: float) -> QImage:
        sites = self._sites
        pitch = self._surface.pitch
        # Of the three axes, the one least along the normal cannot be parallel to it.
        aside = np.eye(3)[np.abs(sites.normals).argmin(axis=1)]
        tangents = unit(np.cross(sites.normals, aside))
        lying = _sides(tangents, sites.normals)
        # A cross faces the viewer, so that it stands out from every side.
        upright = np.broadcast_to(view.axes[:2], lying.shape)
        tangential = sites.sideways.any(axis=1)
        flat = np.setdiff1d(sites.of_coil[~tangential], np.flatnonzero(sites.bad))
        standing = tangential & ~sites.bad[sites.of_coil]
        if self._curved:
            standing &= sites.normals[sites.of_coil] @ view.axes[2] > 0
        at = sites.of_coil[standing]
        sensed = sites.sideways[standing]
        # A standing loop leans a little, or it would vanish when seen from straight above.
        rising = sites.normals[at] + _LEAN * sensed
        loops = np.stack([np.cross(sites.normals[at], sensed), rising], axis=1)
        ring = (*rgb(theme.text), 0.42)
        cross = (*rgb(theme.warning), 1.0)
        cull = "back" if self._curved else None
        with self._screen.drawing(view.width, view.height):
            _blend(cull)
            self._draw_glass(view, theme, (0.03, 0.5 if self._curved else 0.1, 0.7), line)
            for which, shape, sides, colour, halo, culled in (
                (flat, shaders.RING, 0.2 * lying[flat], ring, 0.0, cull),
                (at, shaders.RING, 0.26 * loops, ring, 0.0, None),
                (sites.bad, shaders.CROSS, 0.28 * upright[sites.bad], cross, 0.9, cull),
            ):
                _blend(culled)
                _set(self._glyphs, u_shape=shape, u_colour=colour, u_line=line)
                _set(self._glyphs, u_halo=(*rgb(theme.plot), halo))
                sides = sides * min(pitch, 0.05)
                self._draw_glyphs(view, sites.points[which], sites.normals[which], sides)
            return self._screen.read(view.width, view.height)

    def release(self) -> None:
        self._screen.release()

    def _draw_tissue(
        self,
        program: gloo.Program,
        mesh: Mesh,
        view: Projection,
        uniforms: dict[str, Any],
        inside: float,
    ) -> None:
        faces = _far_to_near(mesh, view.axes[2], both_sides=inside > 0)
        self._tissue_faces.set_data(faces.astype(np.uint32).ravel())
        _set(program, **_placement(view), **uniforms, u_inside=inside)
        _blend(cull=None)
        program.draw("triangles", self._tissue_faces)

    def _draw_glass(
        self, view: Projection, theme: Theme, density: tuple[float, float, float], line: float
    ) -> None:
        _set(self._glass, **_placement(view), u_colour=rgb(theme.muted))
        _set(self._glass, u_density=density, u_line=1.2 * line)
        self._glass.draw("triangles", self._shell_faces)

    def _draw_arrows(self, view: Projection, theme: Theme, line: float, arrows: Arrows) -> None:
        shown = np.linalg.norm(arrows.vectors, axis=1) >= _SHORTEST_ARROW
        points = arrows.points[shown]
        # The nearest node's normal is close enough, and far cheaper than the exact one.
        surface = self._surface
        first = surface.nodes[0, 0]
        step = surface.nodes[1, 1] - surface.nodes[0, 0]
        nodes = np.rint((arrows.xy[shown] - first) / step).astype(int)
        columns, rows = np.clip(nodes, 0, np.array(surface.inside.shape[::-1]) - 1).T
        _set(self._glyphs, u_shape=shaders.ARROW, u_colour=(*rgb(theme.arrow), 0.95))
        _set(self._glyphs, u_halo=(*rgb(theme.plot), 0.35), u_line=0.8 * line)
        # The arrow fills 1.55 of its square's side of 2.
        along = arrows.vectors[shown] * arrows.spacing / 1.55
        normals = surface.normals[rows, columns]
        self._draw_glyphs(view, points, normals, _sides(along, normals))

    def _draw_glyphs(
        self, view: Projection, points: Floats, normals: Floats, sides: Floats
    ) -> None:
        """Squares about `points` (n, 3), each spanned by two half `sides` (n, 2, 3)."""
        if len(points) == 0:
            return
        _set(
            self._glyphs,
            a_position=(points[:, None] + _SQUARE @ sides).reshape(-1, 3),
            a_normal=np.repeat(normals, len(_SQUARE), axis=0),
            a_corner=np.tile(_SQUARE, (len(points), 1)),
            **_placement(view),
        )
        self._glyphs.draw("triangles")


def _set(program: gloo.Program, **values: Any) -> None:
    for name, value in values.items():
        program[name] = np.ascontiguousarray(value, dtype=np.float32)


def _load(program: gloo.Program, mesh: Mesh, opacity: float = 1.0) -> None:
    finish = np.column_stack([opacity * mesh.opacity, mesh.exposure])
    _set(program, a_position=mesh.vertices, a_normal=mesh.normals, a_finish=finish)


def _sides(along: Floats, normals: Floats) -> Floats:
    return np.stack([along, np.cross(normals, along)], axis=1)


def _blend(cull: str | None) -> None:
    gloo.set_state(blend=True, blend_func=("one", "one_minus_src_alpha"), cull_face=cull or False)
    gloo.set_front_face("cw")  # The picture is drawn upside down.


def _placement(view: Projection) -> dict[str, Floats]:
    """Matrices for row vectors. Clip space is upside down, so the pixels are read top row first."""
    turn = np.eye(4)
    clip = np.eye(4)
    turn[:3, :3] = view.axes.T
    clip[:3, :3] = view.axes.T * [2 * view.scale / view.width, -2 * view.scale / view.height, 0]
    clip[3, :3] = -view.target @ clip[:3, :3]
    return {"u_clip": clip, "u_turn": turn}


def _far_to_near(mesh: Mesh, to_viewer: Floats, both_sides: bool) -> Ints:
    """The faces in painting order. With a depth test instead, faded ends would cut holes."""
    faces = mesh.faces
    if not both_sides:
        faces = faces[(mesh.normals @ to_viewer)[faces[:, 0]] > -0.45]
    # Sorting by slabs is quick, and keeps neighbours together for the driver's vertex cache.
    slabs = ((mesh.vertices - mesh.vertices[0]) @ to_viewer // _SLAB).astype(np.int16)
    return faces[np.argsort(slabs[faces[:, 0]], kind="stable")]
