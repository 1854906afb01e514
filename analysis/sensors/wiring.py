"""A profile's `[nidaq]` table: which card input carries which channel."""

from .toml_tables import Table


class Wiring(Table):
    pass
