"""The clinic, as the head of a report names it."""

from pydantic import BaseModel, ConfigDict


class Clinic(BaseModel):
    """`logo_png` is the picture itself, in base 64, so that it outlives the file it came from."""

    model_config = ConfigDict(frozen=True)

    name: str = ""
    address: str = ""
    logo_png: str = ""
