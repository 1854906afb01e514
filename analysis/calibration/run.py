"""From raw samples to corrections, and from those to a new profile."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..progress import Progress, unwatched
from ..sensors.array import Channel
from ..sensors.profile import Instrument
from ..sensors.profile_text import profile_with
from ..sensors.stream import Block, StreamInfo
from .lock_in import lock_in, usual_frequencies
from .one_coil import calibrate_gains
from .rigs import OneCoil, Rig
from .sphere import calibrate_sensors
from .turns import find_turns
from .values import MARKED_BAD, Calibration


def calibrate(
    instrument: Instrument,
    rig: Rig,
    info: StreamInfo,
    blocks: Iterable[Block],
    progress: Progress = unwatched,
) -> Calibration:
    """The samples must have been taken with this instrument's profile, and not be cleaned."""
    profile = instrument.profile
    array = info.array
    channels = [channel for channel in instrument.array.channels if channel.coil is not None]
    if info.profile and info.profile != profile.name:
        raise InputError(
            f"These samples were taken with the profile {info.profile}, not {profile.name}."
        )
    if lacking := [channel.name for channel in channels if channel.name not in array.names]:
        raise InputError(f"These samples lack the channel {lacking[0]} of {profile.name}.")
    if array.compensation is not None and not np.allclose(array.compensation, np.eye(len(array))):
        raise InputError("These samples are cleaned or compensated. Calibration needs raw ones.")
    rows = np.array([array.names.index(channel.name) for channel in channels])
    frames = lock_in(blocks, info, rows, rig.hz, profile.mains_hz)
    frames.values[[channel.name in array.bads for channel in channels]] = np.nan
    with _suggesting_another(rig.hz, info.sfreq):
        turns = find_turns(frames, rig.hz)
    if isinstance(rig, OneCoil):
        found = calibrate_gains(channels, rig, turns)
    else:
        with _suggesting_another(rig.hz, info.sfreq):
            found = calibrate_sensors(channels, rig, turns, progress)
    if not found.corrected:
        raise InputError(
            "Every gain is off by more than twice. Check the coil's strength and place."
        )
    corrections = (
        c.withheld(MARKED_BAD if c.old.name in array.bads else "") for c in found.corrections
    )
    return replace(found, corrections=tuple(corrections), simulated=info.simulated)


def calibrated_profile(instrument: Instrument, found: Calibration, name: str, day: date) -> str:
    """The TOML of the instrument's profile with these corrections."""
    profile = instrument.profile
    to_device = np.linalg.inv(instrument.array.device_to_head)
    channels = [_as_stored(correction.new, to_device) for correction in found.corrections]
    description = f"{profile.name}, calibrated with {found.method} on {day.isoformat()}."
    if found.simulated:
        description = f"SIMULATED calibration, not for a real instrument: {description}"
    if unchanged := [c.old.name for c in found.corrections if c.why_unchanged]:
        description += f" Left unchanged: {', '.join(unchanged)}."
    # The samples already carried the gains of an earlier calibration.
    gains = found.gains * instrument.calibration[: len(channels)]
    return profile_with(profile, name, channels, gains, description)


@contextmanager
def _suggesting_another(hz: float, sfreq: float) -> Iterator[None]:
    """Interference near the drive's frequency looks just like a faulty driver."""
    try:
        yield
    except InputError as error:
        others = [other for other in usual_frequencies(sfreq) if abs(other - hz) > 10]
        if not others:
            raise
        advice = f"Interference near {hz:g} Hz can also cause this: try {others[0]:g} Hz."
        raise InputError(f"{error} {advice}") from error


def _as_stored(channel: Channel, to_device: Floats) -> Channel:
    assert channel.coil is not None
    return replace(channel, coil=channel.coil.transformed(to_device))
