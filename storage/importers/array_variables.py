"""The variables in MATLAB and NumPy files. Nothing is unpickled, and only what is used is read."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...analysis.errors import InputError
from ...analysis.libraries import scipy_part
from ..hdf5.superblock import SIGNATURE

NPY_SIGNATURE = b"\x93NUMPY"
ZIP_SIGNATURE = b"PK\x03\x04"
MAT_SIGNATURE = b"MATLAB "
_MAT_HEADER = 512
_MAT_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}
# A version 5 structure can only be read whole.
_LARGEST_STRUCTURE_FILE = 2**30


@dataclass(frozen=True)
class Variable:
    """An unread variable. `load` gives numbers if `numeric`, else text, or None for neither."""

    shape: tuple[int, ...]
    numeric: bool
    load: Callable[[], Any]


@contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """By name; the fields of a MATLAB structure are named like `exam.data`."""
    with path.open("rb") as file:
        head = file.read(_MAT_HEADER + len(SIGNATURE))
        file.seek(0)
        kind = "MATLAB" if path.suffix.lower() == ".mat" else "NumPy"
        try:
            with warnings.catch_warnings(action="ignore"):
                if head.startswith(NPY_SIGNATURE):
                    yield {"data": _npy(path, lambda: path.open("rb"), path.stat().st_size)}
                elif head.startswith(ZIP_SIGNATURE):
                    with zipfile.ZipFile(file) as archive:
                        yield _npz(path, archive)
                elif SIGNATURE in (head[: len(SIGNATURE)], head[_MAT_HEADER:]):
                    import h5py

                    with h5py.File(path, "r") as root:
                        yield _hdf5(root)
                elif head.startswith(MAT_SIGNATURE):
                    yield _mat5(path)
                else:
                    raise InputError(f"{path.name} is not a {kind} file of a known version.")
        except (InputError, MemoryError):
            raise
        except Exception as error:  # The libraries meet damage with any kind of exception.
            raise InputError(f"The {kind} file {path.name} is cut off or damaged.") from error


def _npy(path: Path, open_member: Callable[[], IO[bytes]], size: int) -> Variable:
    with open_member() as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
        if not dtype.hasobject and file.tell() + math.prod(shape) * dtype.itemsize > size:
            raise InputError(f"{path.name} is cut off. Copy it again from its source.")

    def load() -> Any:
        if dtype.kind not in "iufcSU":
            return None
        with open_member() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return Variable(shape, dtype.kind in "iufc", load)


def _npz(path: Path, archive: zipfile.ZipFile) -> dict[str, Variable]:
    return {
        member.filename[:-4]: _npy(path, partial(archive.open, member), member.file_size)
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }


def _mat5(path: Path) -> dict[str, Variable]:
    matlab = scipy_part("io")

    def load(name: str) -> Any:
        return matlab.loadmat(path, variable_names=[name], simplify_cells=True)[name]

    variables: dict[str, Variable] = {}
    for name, shape, kind in matlab.whosmat(path):
        if kind == "struct" and math.prod(shape) == 1:
            if path.stat().st_size > _LARGEST_STRUCTURE_FILE:
                raise InputError(
                    f"{path.name} is too large for structures: the limit is "
                    f"{_LARGEST_STRUCTURE_FILE / 1e6:,.0f} MB. Save it with -v7.3."
                )
            variables |= _fields(name, load(name))
        else:
            variables[name] = Variable(shape, kind in _MAT_NUMBERS, partial(load, name))
    return variables


def _fields(name: str, value: Any) -> dict[str, Variable]:
    if isinstance(value, dict):
        inner = (_fields(f"{name}.{key}", field) for key, field in value.items())
        return {key: variable for fields in inner for key, variable in fields.items()}
    array = np.asarray(value, dtype=object if isinstance(value, list) else None)
    return {name: Variable(array.shape, array.dtype.kind in "iufc", lambda: array)}


def _hdf5(root: Any) -> dict[str, Variable]:
    import h5py

    variables: dict[str, Variable] = {}

    def visit(name: str, item: Any) -> None:
        # A dataset may name other files as its store; MATLAB writes none such.
        own = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
        if own and not name.startswith("#") and "MATLAB_empty" not in item.attrs:
            numeric = _matlab_class(item) in _MAT_NUMBERS
            variable = Variable(item.shape[::-1], numeric, partial(_hdf5_value, item))
            variables[name.replace("/", ".")] = variable

    root.visititems(visit)
    return variables


def _matlab_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "double" if item.dtype.kind in "iuf" else "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _hdf5_value(item: Any) -> Any:
    """MATLAB stores columns first, and text as UTF-16 codes."""
    kind = _matlab_class(item)
    if kind == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in item[()].T])
    if kind == "cell":
        cells = [item.file[reference] for reference in item[()].ravel()]
        texts = all(_matlab_class(cell) == "char" for cell in cells)
        return np.array(["".join(_hdf5_value(cell)) for cell in cells]) if texts else None
    return np.asarray(item[()]).T if kind in _MAT_NUMBERS else None
