"""Anatomical MRIs in NIfTI and FreeSurfer's MGH format, read with nibabel."""

import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.libraries import scipy_part
from ...analysis.mri.volume import Volume

SUFFIXES = (".nii", ".nii.gz", ".mgz", ".mgh")
_MOST_VOXELS = 512**3
_FEWEST_SLICES = 16
_HEAD_SPAN_M = (0.08, 0.7)
# NIfTI's codes for its unit of length. Files that name none are in millimetres by custom.
_METRES = {0: 1e-3, 1: 1.0, 2: 1e-3, 3: 1e-6}
_MGH_ORIENTED_AT = 28


def read_mri(path: Path) -> Volume:
    """In the scanner's frame (right, anterior, superior), whatever the order of the voxels."""
    if not path.name.lower().endswith(SUFFIXES):
        raise InputError(
            f"{path.name} is not a NIfTI (.nii, .nii.gz) or MGH (.mgz, .mgh) file. "
            "Convert DICOM to NIfTI first."
        )
    if not path.is_file():
        raise InputError(f"{path} is missing.")
    scipy_part("signal")  # Under its lock, before nibabel imports SciPy unguarded.
    import nibabel

    try:
        image = nibabel.load(path, mmap=False)
        is_mgh = isinstance(image, nibabel.MGHImage)
        affine = _mgh_affine(image, path) if is_mgh else _nifti_affine(image, path)
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"There is no permission to read {path.name}.") from None
    except Exception as error:
        # nibabel meets a foreign or cut header with errors of many kinds.
        raise InputError(f"{path.name} is not an MRI, or is damaged or cut short.") from error
    shape = _checked_shape(image, affine, path.name)
    try:
        values = np.asarray(image.dataobj, dtype=np.float32).reshape(shape)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path.name} is damaged or cut short. Copy it again.") from error
    except MemoryError:
        raise InputError(f"There is not enough memory for {path.name}.") from None
    if not np.isfinite(values).all():
        # Masking tools write NaN for the background.
        values = np.nan_to_num(values, posinf=0, neginf=0)
    return Volume(values, affine)


def _nifti_affine(image: Any, path: Path) -> Floats:
    header = image.header
    stated = [a for a, code in (header.get_sform(True), header.get_qform(True)) if code]
    if not stated:
        raise _no_orientation(path)
    if np.linalg.det(stated[0]) * np.linalg.det(stated[-1]) < 0:
        raise InputError(
            f"The two orientations in {path.name} (sform and qform) disagree about left and right."
        )
    return np.diag([_METRES[int(header["xyzt_units"]) % 8]] * 3 + [1]) @ stated[0]


def _mgh_affine(image: Any, path: Path) -> Floats:
    # nibabel makes up an orientation where the file's flag says that it has none.
    with image.file_map["image"].get_prepare_fileobj("rb") as file:
        if int.from_bytes(file.read(_MGH_ORIENTED_AT + 2)[-2:], signed=True) <= 0:
            raise _no_orientation(path)
    return np.diag([1e-3, 1e-3, 1e-3, 1]) @ image.affine


def _no_orientation(path: Path) -> InputError:
    return InputError(
        f"{path.name} does not state its orientation, so left and right are unknown. "
        "Export it from the scanner's images again."
    )


def _checked_shape(image: Any, affine: Floats, name: str) -> tuple[int, ...]:
    sizes = tuple(int(size) for size in image.shape)
    shape = sizes[:3]
    words = " × ".join(map(str, sizes))
    if (volumes := math.prod(sizes[3:])) != 1:
        raise InputError(f"{name} is a 4D series of {volumes} volumes. Open one anatomical volume.")
    if len(shape) < 3 or min(shape) < _FEWEST_SLICES:
        raise InputError(
            f"{name} has too few slices for a head: {words} voxels. "
            f"The limit is {_FEWEST_SLICES} each way."
        )
    if math.prod(shape) > _MOST_VOXELS:
        raise InputError(f"{name} is too large: {words} voxels. The limit is 512 × 512 × 512.")
    if image.get_data_dtype().kind not in "iuf":
        raise InputError(f"{name} holds colours or complex numbers, not grey values.")
    voxel = np.linalg.norm(affine[:3, :3], axis=0)
    if not (np.isfinite(affine).all() and abs(np.linalg.det(affine)) > 0.1 * voxel.prod()):
        raise InputError(f"The orientation that {name} states is not a valid one.")
    span = voxel * shape
    if span.min() < _HEAD_SPAN_M[0] or span.max() > _HEAD_SPAN_M[1]:
        across = " × ".join(f"{1e3 * side:.4g}" for side in span)
        raise InputError(f"{name} covers {across} mm, which is not the size of a head.")
    return shape
