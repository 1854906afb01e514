"""The driver's errors, in words that an operator can act on."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...analysis.errors import InputError

TIMEOUT = -200284
NOT_SUPPORTED = -200452
NO_DRIVER = (
    "The NI-DAQmx driver is not installed. Install NI-DAQmx for Windows or Linux from "
    "ni.com/downloads, restart the computer, and connect the cards."
)
_CAUSES = {
    (-200279,): "Samples were lost: the computer did not empty the driver's buffer in time",
    (-200010, -200361): "Samples were lost: a card's own memory overflowed",
    (-200045, -201003, -50405, -88705, -88708, -88709): (
        "A card was removed or cannot be reached. Check its cable and power"
    ),
    (-50103,): "A card is in use. Stop the other acquisition, or close the program that holds it",
    (-200220,): "The card is not connected, or has another name. Check its cable and power",
    (-200170,): "The card has no such input",
    (-200558, -201426): (
        "These cards cannot share one task, so their samples would not be simultaneous. "
        "Use cards that NI-DAQmx can synchronise: in one chassis, or joined by an RTSI cable"
    ),
}


def code_of(error: Exception) -> int | None:
    return getattr(error, "error_code", None)


def explain(error: Exception) -> str:
    code = code_of(error)
    for codes, cause in _CAUSES.items():
        if code in codes:
            return f"{cause} (NI-DAQmx error {code})."
    # The driver's own text names the refused property and the values that it would take.
    lines = (line.strip() for line in str(error).splitlines())
    kept = [line for line in lines if line and not line.startswith(("Task Name", "Status Code"))]
    said = ". ".join(line.rstrip(".") for line in kept)
    return f"NI-DAQmx reports{f' error {code}' if code else ''}: {said}."


@contextmanager
def refusals(subject: str = "") -> Iterator[None]:
    """Turns the driver's errors into an `InputError` that starts with `subject`."""
    from nidaqmx import errors

    try:
        yield
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
        raise InputError(NO_DRIVER) from error
    except errors.Error as error:
        raise InputError(f"{subject}{explain(error)}") from error
