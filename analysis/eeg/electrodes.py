"""Electrode positions that do not come from the recording itself."""

from dataclasses import replace

import numpy as np

from ..head.values import Point
from ..kind_edits import Choices
from ..sensors.array import MAGNETIC_KINDS, Body, Channel, Kind, SensorArray
from ..sensors.scalp_spline import scalp_centre
from .sites import could_be_eeg


class Electrodes(Choices):
    """`places_m` in the head frame, by the channels' names. Stored, so fields may only be added.

    `layout` names the standard layout that they are assumed from, and is empty for measured ones.
    """

    places_m: dict[str, Point]
    layout: str = ""

    def put_on(self, array: SensorArray) -> SensorArray:
        """In place of all that the array has, since two digitisations do not mix."""
        rows = set(could_be_eeg(array))

        def placed(row: int, channel: Channel) -> Channel:
            if row in rows and channel.name in self.places_m:
                place = np.array(self.places_m[channel.name])
                return replace(channel, kind=Kind.EEG, position=place)
            return replace(channel, position=None)

        channels = tuple(placed(row, channel) for row, channel in enumerate(array.channels))
        return on_a_head(replace(array, channels=channels, assumed_layout=self.layout))


def on_a_head(array: SensorArray) -> SensorArray:
    """Placed electrodes tell that the body is a head, where no magnetic sensors say otherwise."""
    if array.body is not None or len(array.picks(*MAGNETIC_KINDS)) or not len(array.electrodes):
        return array
    return replace(array, body=Body.HEAD, origin=scalp_centre(array.electrode_positions))
