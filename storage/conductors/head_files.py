"""A head's surfaces from FIF or FreeSurfer files, brought into the head frame."""

import re
import warnings
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.bodies.head_layers import LAYER_NAMES, USUAL_S_PER_M, head_model
from ...analysis.bodies.mesh import Mesh, vertex_normals
from ...analysis.bodies.remesh import coarsened
from ...analysis.bodies.template_head import template_head
from ...analysis.conductors.surfaces import BodyModel, Surface
from ...analysis.errors import InputError
from ...analysis.libraries import load_mne, scipy_part
from ...analysis.mri.volume import Volume

__all__ = ["head_to_surfaces", "is_head_file", "read_head_surfaces", "template_head"]

# FreeSurfer's names and FIF's numbers for the layers, from the inside out.
_FREESURFER = ("inner_skull", "outer_skull", "outer_skin")
_LAYER_IN_NAME = re.compile("|".join(_FREESURFER))
_FIF_LAYERS = (1, 3, 4)
_FIF_HEAD_FRAME = 4
_FIF_MRI_FRAME = 5
_SKULL_ACROSS_M = (0.06, 0.25)
# FreeSurfer's 10,242 vertices a layer would need 7 GB, and gain nothing.
_MOST_VERTICES = 2562
_COARSENED_VERTICES = 1500


def is_head_file(path: Path) -> bool:
    """Whether its name is one that `read_head_surfaces` takes."""
    return path.is_dir() or _is_fif(path) or path.name.endswith((".surf", "_surface"))


def read_head_surfaces(path: Path, trans: Path | Floats | None) -> BodyModel:
    """The inner skull, alone or with the outer skull and the scalp.

    `path` is a -bem.fif or -bem-sol.fif, or one of FreeSurfer's surfaces, or their folder. `trans`
    is a -trans.fif in either direction, or the transform (4, 4) from the head to the surfaces.
    """
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    conductivities: tuple[float, ...] = USUAL_S_PER_M
    in_head_frame = False
    if _is_fif(path):
        layers, conductivities, in_head_frame = _read_fif(path)
    else:
        layers = _read_freesurfer(path)
    _check_size(layers, path)
    if not in_head_frame:
        if trans is None:
            raise InputError(
                f"The surfaces of {path.name} are in the MRI's frame. "
                "Give their transform to the head, a -trans.fif file."
            )
        to_mri = _read_transform(trans) if isinstance(trans, Path) else trans
        layers = [layer.moved(np.linalg.inv(to_mri)) for layer in layers]
    name = "the patient's inner skull" if len(layers) == 1 else "the patient's three head surfaces"
    return head_model(name, [_coarse(layer) for layer in layers], conductivities)


def head_to_surfaces(mri: Volume, head_to_mri: Floats) -> Floats:
    """From an alignment to the scanner, since FreeSurfer counts from the middle of the MRI."""
    transform = np.array(head_to_mri)
    transform[:3, 3] -= (mri.affine @ np.append(np.array(mri.values.shape) / 2, 1))[:3]
    return transform


def _is_fif(path: Path) -> bool:
    return path.name.lower().endswith((".fif", ".fif.gz"))


def _read_fif(path: Path) -> tuple[list[Surface], tuple[float, ...], bool]:
    """The layers, their conductivities in S/m, and whether they are in the head frame."""
    try:
        found = load_mne().read_bem_surfaces(path, on_defects="ignore", verbose="error")
    except Exception as error:
        # MNE-Python meets a foreign or cut file with errors of many kinds.
        raise InputError(
            f"{path.name} holds no head surfaces, or is damaged. Choose a -bem.fif or -bem-sol.fif."
        ) from error
    found.sort(key=lambda each: int(each["id"]))
    numbers = tuple(int(each["id"]) for each in found)
    if numbers not in (_FIF_LAYERS[:1], _FIF_LAYERS):
        names = dict(zip(_FIF_LAYERS, LAYER_NAMES, strict=True))
        raise _wrong_layers(path, [names.get(number, "unnamed surface") for number in numbers])
    frames = {int(each["coord_frame"]) for each in found}
    if frames not in ({_FIF_HEAD_FRAME}, {_FIF_MRI_FRAME}):
        raise InputError(
            f"The surfaces in {path.name} are in neither the MRI's nor the head frame."
        )
    # FIF holds single precision, in which 0.3 is 0.30000001.
    conductivities = tuple(float(f"{each['sigma']:.6g}") for each in found)
    if not all(0 < value < np.inf for value in conductivities):
        raise InputError(f"{path.name} gives a layer no positive conductivity.")
    layers = [
        Surface(name, np.array(each["rr"], float), np.array(each["tris"], np.int64))
        for name, each in zip(LAYER_NAMES, found, strict=False)
    ]
    return layers, conductivities, frames == {_FIF_HEAD_FRAME}


def _read_freesurfer(path: Path) -> list[Surface]:
    """The other layers lie beside the chosen one, named alike."""
    if path.is_dir():
        patterns = ("inner_skull.surf", "bem/inner_skull.surf", "*inner_skull*")
        inner = next((file for each in patterns for file in sorted(path.glob(each))), None)
        if inner is None:
            raise InputError(f"There is no inner_skull.surf in {path.name}.")
        path = inner
    if not _LAYER_IN_NAME.search(path.name):
        raise InputError(
            f"{path.name} is not named as a layer of the head. Choose a -bem.fif, or FreeSurfer's "
            "inner_skull.surf, with outer_skull.surf and outer_skin.surf beside it for EEG."
        )
    files = [path.with_name(_LAYER_IN_NAME.sub(name, path.name)) for name in _FREESURFER]
    present = {name: file for name, file in zip(LAYER_NAMES, files, strict=True) if file.exists()}
    if tuple(present) not in (LAYER_NAMES[:1], LAYER_NAMES):
        raise _wrong_layers(path.absolute().parent, list(present))
    return [Surface(name, *_read_geometry(file)) for name, file in present.items()]


def _read_geometry(path: Path) -> tuple[Floats, Ints]:
    scipy_part("signal")  # Under its lock, before nibabel imports SciPy unguarded.
    from nibabel.freesurfer.io import read_geometry

    try:
        with warnings.catch_warnings(action="ignore"):  # It warns of a file without a footer.
            vertices, faces, footer = read_geometry(path, read_metadata=True)
    except Exception as error:
        raise InputError(f"{path.name} is not a FreeSurfer surface, or is cut short.") from error
    if list(footer.get("head", ()))[:2] == [2, 1]:
        # This flag says that the vertices are in the scanner's frame.
        vertices = vertices - footer["cras"]
    return 1e-3 * vertices, faces.astype(np.int64)


def _wrong_layers(path: Path, names: list[str]) -> InputError:
    return InputError(
        f"{path.name} holds the {' and the '.join(names)}. A head needs the inner skull, "
        "alone or with both the outer skull and the scalp."
    )


def _check_size(layers: list[Surface], path: Path) -> None:
    for layer in layers:
        faces = layer.faces
        is_whole = len(faces) > 0 and faces.min() >= 0 and faces.max() < len(layer.vertices)
        if not is_whole or not np.isfinite(layer.vertices).all():
            raise InputError(f"The {layer.name} of {path.name} is damaged.")
    across = float(np.ptp(layers[0].vertices, axis=0).max())
    if not _SKULL_ACROSS_M[0] < across < _SKULL_ACROSS_M[1]:
        raise InputError(
            f"The inner skull of {path.name} is {1e3 * across:.4g} mm long; the limits are "
            f"{1e3 * _SKULL_ACROSS_M[0]:g} and {1e3 * _SKULL_ACROSS_M[1]:g} mm. Check its unit."
        )


def _read_transform(path: Path) -> Floats:
    """From the head to the MRI's surfaces, whichever way the file has it."""
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        found = load_mne().read_trans(path, return_all=True, verbose="error")
    except Exception as error:
        raise InputError(f"{path.name} holds no transform. Choose a -trans.fif.") from error
    frames = {_FIF_HEAD_FRAME, _FIF_MRI_FRAME}
    own = next((each for each in found if {each["from"], each["to"]} == frames), None)
    if own is None:
        raise InputError(f"{path.name} holds no transform between the head and an MRI.")
    matrix = np.array(own["trans"], float)
    turn = matrix[:3, :3]
    is_rigid = np.isfinite(matrix).all() and np.allclose(turn @ turn.T, np.eye(3), atol=1e-3)
    if not is_rigid or np.linalg.det(turn) < 0:
        raise InputError(f"The transform in {path.name} scales or mirrors the head.")
    if np.allclose(matrix, np.eye(4), atol=1e-6):
        raise InputError(
            f"The transform in {path.name} is the identity, so the MRI was never aligned to the "
            "head. Align them, and save the transform again."
        )
    return matrix if own["from"] == _FIF_HEAD_FRAME else np.linalg.inv(matrix)


def _coarse(layer: Surface) -> Surface:
    vertices = layer.vertices
    faces = layer.faces
    if len(vertices) <= _MOST_VERTICES:
        return layer
    if len(faces) != 2 * len(vertices) - 4:
        raise InputError(f"The {layer.name} is not one closed surface: it has holes or handles.")
    a, b, c = vertices[faces.T]
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    ones = np.ones(len(vertices))
    fine = Mesh(vertices, vertex_normals(vertices, faces), faces, ones, ones)
    try:
        return Surface(layer.name, *coarsened(fine, float(np.sqrt(area / _COARSENED_VERTICES))))
    except ValueError as error:
        raise InputError(
            f"The {layer.name} has {len(vertices):,} vertices, and is too folded to be reduced. "
            f"Give one with at most {_MOST_VERTICES:,}."
        ) from error
