"""A body model as meshes for the 3D view."""

from dataclasses import dataclass, replace

import numpy as np

from ..conductors.surfaces import BodyModel, Surface
from ..libraries import scipy_part
from .heart import heart_mesh
from .mesh import Mesh, subdivide, unit, vertex_normals
from .template_torso import sculpted
from .torso import torso_mesh

# A surface with fewer vertices is rounded between them.
_COARSE = 3000
# In metres: a template that is no further from a plain stretch than this has not been reshaped.
_UNBENT = 1e-4
_NEIGHBOURS = 8
_SCALP_AND_SKULL = 0.014


@dataclass(frozen=True, eq=False)
class ModelMeshes:
    """`inner` are drawn faintly. `imaged` is the model's organ, with its own vertices."""

    skin: Mesh
    organ: Mesh | None
    inner: tuple[Mesh, ...]
    imaged: Mesh | None


def chest_meshes(model: BodyModel) -> ModelMeshes:
    """A template gets the neck, arms and vessels of the sculpted body that it was taken from."""
    outer, *inner = _by_size(model)
    thorax, ventricles = sculpted()
    skin = _like(torso_mesh(), thorax, outer) or _rounded(outer)
    within = tuple(_rounded(surface) for surface in inner)
    if model.organ is None:
        return ModelMeshes(skin, None, within, None)
    heart = _like(heart_mesh(), ventricles, model.organ) or _rounded(model.organ)
    return ModelMeshes(skin, heart, within, _plain(model.organ))


def head_meshes(model: BodyModel, average: Mesh) -> ModelMeshes:
    """A single surface is an inner skull, which is shown in the `average` head."""
    surfaces = _by_size(model)
    skin = _rounded(surfaces[0]) if len(surfaces) > 1 else _about(average, surfaces[0])
    return ModelMeshes(skin, None, (_rounded(model.organ or surfaces[-1]),), None)


def _by_size(model: BodyModel) -> list[Surface]:
    surfaces = (part.surface for part in model.compartments)
    return sorted(surfaces, key=lambda surface: -np.ptp(surface.vertices, axis=0).prod())


def _plain(surface: Surface) -> Mesh:
    faces = surface.faces
    a, b, c = surface.vertices[faces.T]
    if (np.cross(a, b) * c).sum() < 0:
        faces = faces[:, ::-1]
    ones = np.ones(len(surface.vertices))
    return Mesh(surface.vertices, vertex_normals(surface.vertices, faces), faces, ones, ones)


def _rounded(surface: Surface) -> Mesh:
    """With a vertex on the arc over each edge. The surface's own vertices stay where they are."""
    mesh = _plain(surface)
    if len(mesh.vertices) > _COARSE:
        return mesh
    # Each new vertex is the mean of an edge's ends, so these means give the height of its arc.
    heights = (mesh.vertices * mesh.normals).sum(axis=1)
    means, faces = subdivide(np.column_stack([mesh.vertices, mesh.normals, heights]), mesh.faces)
    middles = means[:, :3]
    normals = means[:, 3:6]
    rise = (means[:, 6] - (middles * normals).sum(axis=1)) / 2
    return _plain(Surface(surface.name, middles + rise[:, None] * unit(normals), faces))


def _like(sculpture: Mesh, before: Surface, after: Surface) -> Mesh | None:
    """`sculpture` changed as `before` was to become `after`. None if these are unrelated."""
    if not np.array_equal(before.faces, after.faces):
        return None
    places = np.column_stack([before.vertices, np.ones(len(before.vertices))])
    affine = np.linalg.lstsq(places, after.vertices)[0]
    vertices = sculpture.vertices @ affine[:3] + affine[3]
    normals = unit(sculpture.normals @ np.linalg.inv(affine[:3]).T)
    rest = after.vertices - places @ affine
    if np.abs(rest).max() > _UNBENT:
        tree = scipy_part("spatial").cKDTree(before.vertices)
        distances, near = tree.query(sculpture.vertices, _NEIGHBOURS + 1)
        # The weights reach zero at the next neighbour, so that the change has no steps.
        weights = (1 - distances[:, :-1] / distances[:, -1:]) ** 2 + 1e-9
        bent = vertices + np.einsum("nk,nkd->nd", weights, rest[near[:, :-1]]) / weights.sum(
            axis=1, keepdims=True
        )
        tilt = vertex_normals(bent, sculpture.faces) - vertex_normals(vertices, sculpture.faces)
        normals = unit(normals + tilt)
        vertices = bent
    return replace(sculpture, vertices=vertices, normals=normals)


def _about(head: Mesh, inner_skull: Surface) -> Mesh:
    """The head, sized and moved so that its cranium holds the surface."""
    low = inner_skull.vertices.min(axis=0) - _SCALP_AND_SKULL
    high = inner_skull.vertices.max(axis=0) + _SCALP_AND_SKULL
    top = head.vertices[:, 2].max()
    # The nose and the ears lie lower than this.
    cranium = head.vertices[head.vertices[:, 2] > top - 0.4 * np.ptp(head.vertices[:, 1]), :2]
    across, along = (high - low)[:2] / np.ptp(cranium, axis=0)
    scales = np.array([across, along, (across + along) / 2])
    crown = np.append((cranium.min(axis=0) + cranium.max(axis=0)) / 2, top)
    vertices = (head.vertices - crown) * scales + np.append((low + high)[:2] / 2, high[2])
    return replace(head, vertices=vertices, normals=unit(head.normals / scales))
