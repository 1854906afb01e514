"""Options given for a file that describes itself."""

import math
from dataclasses import replace

from ...analysis.errors import InputError
from ..recording import OpenOptions, Recording
from .labels import option_unit


def note_unused_options(recording: Recording, options: OpenOptions) -> None:
    """Refuse a contradicting rate, take a profile's mains frequency, and note what is unused."""
    info = recording.info
    if options.sfreq is not None and not math.isclose(options.sfreq, info.sfreq, rel_tol=1e-4):
        raise InputError(
            f"The file is sampled at {info.sfreq:g} Hz, but --sfreq says {options.sfreq:g} Hz."
        )
    if option_unit(options.unit):
        recording.notes.append("The file states its own units; --unit was not used.")
    if options.sensors is not None:
        recording.notes.append("The file describes its own channels; --sensors was not used.")
    if options.profile is not None and options.profile != info.profile:
        from ...analysis.sensors.profile import load_instrument

        profile = load_instrument(options.profile).profile
        used = "the profile was not used"
        if info.mains_hz is None:
            recording.info = replace(info, mains_hz=float(profile.mains_hz))
            used = "the profile gave only the mains frequency"
        recording.notes.append(f"The file describes its own channels; {used}.")
