"""Which profile describes the source that the console uses."""

from ...devices.catalogue import DEFAULT_PROFILE
from ..model.link import InstrumentLink


def profile_in_use(link: InstrumentLink) -> str | None:
    """Its name or its file. A stream may describe itself, and then has none."""
    needs_one = link.name in ("simulator", "nidaq")
    return link.options.profile or (DEFAULT_PROFILE if needs_one else None)
