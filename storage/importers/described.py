"""From what a stream says of its channels, and the operator's options, to a stream description."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.array import MAGNETIC_KINDS, Channel, Kind, SensorArray
from ...analysis.sensors.profile import load_instrument
from ...analysis.sensors.stream import StreamInfo
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed, printable
from ..recording import OpenOptions
from .channel_names import compact, layout_spelling
from .labels import MAGNETIC, Unit, name_key, option_unit
from .lsl_conventions import power_of_ten, stream_unit
from .sensors_file import read_sensors
from .table_channels import infer_channel, kind_by_name, unit_applies

_HIGHEST_HZ = 1e7
_KINDS = {
    **{kind.value: kind for kind in Kind},
    **dict.fromkeys(("meg", "mcg", "mag", "grad", "megmag", "meggrad", "megplanar"), Kind.FIELD),
    **dict.fromkeys(("ref", "ref_meg", "megref", "refmag", "refgrad"), Kind.REFERENCE),
    **dict.fromkeys(("stim", "trig", "trg", "marker", "markers"), Kind.TRIGGER),
    **dict.fromkeys(("misc", "eog", "emg"), Kind.AUX),
    "ekg": Kind.ECG,
}
_NO_UNIT = ("", "none", "n/a", "na", "unknown")


@dataclass(frozen=True)
class Declared:
    """A channel in its stream's own words. A raw value times `scale` is in `unit`."""

    name: str = ""
    unit: str = ""
    kind: str = ""
    scale: float = 1.0


class Describer:
    """Reads the options' files at once, so that a reconnection does not depend on them."""

    def __init__(self, source: str, options: OpenOptions) -> None:
        self._source = source
        self._sfreq = options.sfreq
        self._given = option_unit(options.unit)
        self._notes: list[str] = []
        self._instrument = load_instrument(options.profile) if options.profile else None
        self._profiled = self._instrument.array.channels if self._instrument else ()
        self._layout = self._instrument.array if self._instrument else None
        self._layout_name = "the profile"
        if options.sensors is not None:
            self._layout = read_sensors(options.sensors, self._notes)
            self._layout_name = "the sensors file"

    def describe(
        self, declared: Sequence[Declared], sfreq: float, dtype: np.dtype, content: str = ""
    ) -> tuple[StreamInfo, tuple[str, ...]]:
        """The description and its notes. `content` is the kind that the whole stream claims."""
        notes = list(self._notes)
        sfreq = self._rate(sfreq, notes)
        known = self._known()
        # Each remark has a place for the names of the channels that it is about.
        remarks: defaultdict[str, list[str]] = defaultdict(list)
        names = self._names(declared, known, remarks, notes)
        rows = {name_key(channel.name): row for row, channel in enumerate(self._profiled)}
        units = Counter(channel.unit for channel in declared)
        channels = []
        limits = {}
        gains = np.ones(len(names))
        full_scale = np.full(len(names), np.nan)
        for at, (name, own) in enumerate(zip(names, declared, strict=True)):
            row = rows.get(name_key(name))
            expected = None if row is None else self._profiled[row].unit
            is_usual = units[own.unit] == max(units.values())
            channel, gains[at], said = self._channel(
                replace(own, name=name), known.get(name), expected, dtype, content, is_usual
            )
            channels.append(channel)
            for remark in said:
                remarks[remark].append(name)
            if self._instrument and row is not None and channel.unit == expected:
                gains[at] *= self._instrument.gains[row]
                full_scale[at] = self._instrument.full_scale[row]
                if bounds := self._instrument.limits.get(self._profiled[row].name):
                    limits[name] = bounds
            elif self._instrument and row is None and channel.coil is not None:
                gains[at] *= self._instrument.profile.polarity
        array = SensorArray(tuple(channels))
        if self._layout is not None:
            if any(channel.coil for channel in channels):
                array = replace(self._layout, channels=array.channels)
            if absent := [c.name for c in self._layout.channels if c.coil and c.name not in names]:
                remarks["The stream has no channel for the sensor {}."] = absent
        notes += [remark.format(listed(about)) for remark, about in remarks.items()]
        if self._given and not any("--unit." in remark for remark in remarks):
            notes.append("--unit was not used: it serves only matching channels of unknown unit.")
        info = StreamInfo(array, sfreq, gains, self._source, dtype, limits=limits)
        if self._instrument:
            profile = self._instrument.profile
            info = replace(
                info,
                array=self._instrument.over_its_body(array),
                profile=profile.name,
                mains_hz=float(profile.mains_hz),
                full_scale=full_scale,
                head_coils_hz=self._instrument.head_coils_hz,
                exam=self._instrument.exam,
            )
        return info, tuple(notes)

    def _rate(self, own: float, notes: list[str]) -> float:
        profiled = self._instrument.profile.sfreq_hz if self._instrument else None
        if not 0 < own <= _HIGHEST_HZ:
            if (given := profiled if self._sfreq is None else self._sfreq) is None:
                raise MissingFact(
                    "The stream does not state a usable sampling rate: "
                    f"above 0, and at most {_HIGHEST_HZ / 1e6:g} MHz.",
                    "sfreq",
                )
            if not 0 < given <= _HIGHEST_HZ:
                raise InputError(
                    f"The sampling rate cannot be {given:g} Hz. "
                    f"It must be above 0, and at most {_HIGHEST_HZ / 1e6:g} MHz."
                )
            notes.append(f"The stream states no sampling rate; {given:g} Hz is assumed.")
            return float(given)
        if self._sfreq is not None and not math.isclose(self._sfreq, own, rel_tol=1e-4):
            raise InputError(
                f"The stream is sampled at {own:g} Hz, but --sfreq says {self._sfreq:g} Hz."
            )
        if profiled and not math.isclose(profiled, own, rel_tol=1e-4):
            notes.append(f"The stream's rate of {own:g} Hz is used, not the profile's.")
        return float(own)

    def _known(self) -> dict[str, Channel]:
        if self._layout is None:
            return {}
        # A sensors file has its own frame, so a profile beside it contributes no positions.
        known = {name_key(c.name): replace(c, coil=None) for c in self._profiled}
        known |= {name_key(c.name): c for c in self._layout.channels}
        return {channel.name: channel for channel in known.values()}

    def _names(
        self,
        declared: Sequence[Declared],
        known: dict[str, Channel],
        remarks: defaultdict[str, list[str]],
        notes: list[str],
    ) -> list[str]:
        """Unique names, spelt as in the layout where that has them."""
        own = [printable(channel.name) for channel in declared]
        if self._layout is not None and not any(own) and len(own) == len(self._layout):
            notes.append(
                f"The stream names no channels; they are taken in the order of {self._layout_name}."
            )
            return list(self._layout.names)
        spelt = layout_spelling(own, list(known))
        for before, after in zip(own, spelt, strict=True):
            if compact(before) != compact(after):
                remarks["Matched without the number after the hyphen: {}."].append(after)
        own = spelt
        reserved = {name_key(name) for name in (*own, *known)}
        names: dict[str, str] = {}
        for number, name in enumerate(own, 1):
            if not name or name_key(name) in names:
                remark = "A repeated name became {}." if name else "Unnamed channels became {}."
                name = f"{name or 'Channel'} #{number}"
                while name_key(name) in reserved:
                    name += "'"
                remarks[remark].append(name)
            names[name_key(name)] = name
        return list(names.values())

    def _channel(
        self,
        own: Declared,
        known: Channel | None,
        expected: str | None,
        dtype: np.dtype,
        content: str,
        is_usual: bool,
    ) -> tuple[Channel, float, list[str]]:
        """The channel, its gain and remarks on it. `expected` is its unit in the profile.

        `is_usual` says that no other unit is commoner in the stream than this channel's.
        """
        stated = _KINDS.get(name_key(own.kind))
        kind = known.kind if known else stated or kind_by_name(own.name)
        kind = kind or _KINDS.get(name_key(content))
        if not own.kind and kind is _KINDS.get(name_key(content)):
            own = replace(own, kind=content)
        unit, remark = self._unit(own, kind, known, expected, dtype, is_usual)
        said = [remark] if remark else []
        gain = unit.size * own.scale
        if not (math.isfinite(gain) and gain):
            unit = Unit(ARBITRARY)
            gain = 1.0
            said = ["The scale factor of {} is unusable; shown in arbitrary units."]
        if known is None:
            if self._layout is not None:
                said.append(f"Recorded, though not in {self._layout_name}: {{}}.")
            if stated is not None and stated not in MAGNETIC_KINDS:
                return Channel(own.name, stated, unit.name), gain, said
            return infer_channel(own.name, kind, unit), gain, said
        if known.kind in MAGNETIC_KINDS and unit.name != known.unit:
            said.append(f"Recorded as auxiliary, because the unit is not {known.unit}: {{}}.")
            return Channel(own.name, Kind.AUX, unit.name), gain, said
        return replace(known, unit=unit.name), gain, said

    def _unit(
        self,
        own: Declared,
        kind: Kind | None,
        known: Channel | None,
        expected: str | None,
        dtype: np.dtype,
        is_usual: bool,
    ) -> tuple[Unit, str]:
        written = printable(own.unit)
        if written.casefold() in _NO_UNIT:
            written = ""
        elif written == expected:
            return Unit(written), ""
        elif unit := stream_unit(written, own.kind, known.unit if known else None):
            return unit, ""
        power = power_of_ten(written)
        # A power of 0 on a channel whose type has no unit, such as a trigger, says nothing.
        is_stated = bool(written) and power != 0
        quoted = _braced(repr(written))
        # Among channels of no known kind, one with an odd unit is likely another quantity.
        is_odd = is_stated and kind is None and not is_usual
        if self._given and not is_odd and unit_applies(self._given, kind, self._layout is not None):
            if unit := _given_unit(self._given, known, power):
                instead = f", in place of {quoted}," if written and power is None else ""
                return unit, f"The unit of {{}}{instead} comes from --unit."
        elif expected and dtype.kind == "f" and not is_stated:
            return Unit(expected), "No unit is given for {}; the profile's SI unit is assumed."
        if is_stated:
            remark = f"The unit {quoted} of {{}} is not known; shown in arbitrary units."
            return Unit(ARBITRARY), remark
        if kind is Kind.TRIGGER:
            return Unit(ARBITRARY), ""
        return Unit(ARBITRARY), "No unit is given for {}; shown in arbitrary units."


def _given_unit(given: Unit, known: Channel | None, power: int | None) -> Unit | None:
    """What `--unit` means for this channel, if anything."""
    if known and known.unit in MAGNETIC and known.unit != given.name:
        # Gradiometers beside magnetometers in T are in T/m. Beside ones in fT, nobody can tell.
        return Unit(known.unit) if given == Unit("T") else None
    if power and given.name != ARBITRARY:
        return Unit(given.name, float(f"1e{power}"))
    return given


def _braced(text: str) -> str:
    """Outside text, made safe for `str.format`."""
    return text.replace("{", "{{").replace("}", "}}")
