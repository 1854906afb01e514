"""A surface as text that can be stored with an exam."""

import base64
import binascii
import zlib
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ..kind_edits import Choices
from .surfaces import Surface

# Far more than can be solved. It bounds what damaged text may unpack to.
_MOST_BYTES = 50_000_000


class PackedSurface(Choices):
    """Little-endian rows of three, deflated, in Base64: float64 metres, and int32 indices."""

    name: str
    vertices: str = Field(repr=False)
    faces: str = Field(repr=False)

    @classmethod
    def of(cls, surface: Surface) -> Self:
        return cls(
            name=surface.name,
            vertices=_pack(surface.vertices, "<f8"),
            faces=_pack(surface.faces, "<i4"),
        )

    def unpacked(self) -> Surface:
        vertices = _unpack(self.vertices, "<f8").astype(float)
        return Surface(self.name, vertices, _unpack(self.faces, "<i4").astype(int))

    @model_validator(mode="after")
    def _is_a_mesh(self) -> Self:
        surface = self.unpacked()
        if not np.isfinite(surface.vertices).all():
            raise ValueError("a vertex is not a number")
        faces = surface.faces
        if not len(faces) or faces.min() < 0 or faces.max() >= len(surface.vertices):
            raise ValueError("the faces do not belong to the vertices")
        return self


def _pack(rows: np.ndarray, dtype: str) -> str:
    return base64.b64encode(zlib.compress(np.asarray(rows, dtype).tobytes())).decode()


def _unpack(text: str, dtype: str) -> np.ndarray:
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(base64.b64decode(text, validate=True), _MOST_BYTES)
    except (zlib.error, binascii.Error) as error:
        raise ValueError("a surface is damaged") from error
    if not stream.eof:
        raise ValueError("a surface is cut short")
    return np.frombuffer(content, dtype).reshape(-1, 3)
