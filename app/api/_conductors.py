"""Checks the arguments that choose a conductor."""

from typing import TYPE_CHECKING

from ._errors import file_path, number, numbers, one_of, public_errors

if TYPE_CHECKING:
    from ..kinds.asked_conductor import AskedConductor


def conductor_options(
    conductor: object, chest_m: object, gap_m: object, trans: object, channels: str | None
) -> "AskedConductor | None":
    from ..kinds.asked_conductor import asked_conductor

    one_of("channels", channels, ("meg", "eeg", "both", None))
    path = None if conductor is None else file_path("conductor", conductor)
    with public_errors():
        return asked_conductor(
            conductor if isinstance(conductor, str) else path,
            None if chest_m is None else numbers("chest_m", chest_m, 2),
            None if gap_m is None else number("gap_m", gap_m),
            None if trans is None else file_path("trans", trans),
            channels,
        )
