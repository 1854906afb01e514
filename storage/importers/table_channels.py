"""Decides what each column of a table is, and where its sensor sits."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.array import MAGNETIC_KINDS, Channel, Kind, SensorArray
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed
from .labels import MAGNETIC, Label, Unit, known_unit, name_key

_KIND_BY_NAME = {
    Kind.ECG: r"(?<![a-z])e[ck]g(?![a-z])",
    Kind.EEG: r"(?<![a-z])eeg(?![a-z])",
    Kind.TRIGGER: r"^(trigger|trig|stim|sti)(?![a-z])",
    Kind.REFERENCE: r"^ref(erence|[xyz])?(?![a-z])",
    Kind.FIELD: r"^m[ce]g(?![a-z])",
    Kind.AUX: r"^(aux|index|samples?|counter|e[om]g)(?![a-z])",
}


def describe_columns(
    labels: list[Label],
    layout: SensorArray | None,
    layout_name: str,
    given: Unit | None,
    notes: list[str],
    kinds: Sequence[Kind | None] | None = None,
) -> tuple[SensorArray, list[float]]:
    """The columns as channels, and the factors that take their values to the channels' units.

    `layout` is what a sensors file or profile describes; `given` is the user's unit.
    `kinds` are those that the file states.
    """
    described = {name_key(c.name): c for c in layout.channels} if layout else {}
    channels = []
    sizes = []
    supplied = []
    unitless = []
    for label, stated in zip(labels, kinds or [None] * len(labels), strict=True):
        known = described.get(name_key(label.name))
        kind = known.kind if known else stated or kind_by_name(label.name)
        unit = label.unit
        if unit is None and given and unit_applies(given, kind, layout is not None):
            unit = given
            supplied.append(label.name)
        if unit is None:
            if kind is Kind.FIELD or (kind is Kind.REFERENCE and known):
                raise MissingFact(f"The field column {label.name} has no unit, such as pT.", "unit")
            if kind is not Kind.TRIGGER:
                unitless.append(label.name)
            unit = Unit(ARBITRARY)
        channel = (
            _match(known, unit, layout_name) if known else infer_channel(label.name, kind, unit)
        )
        channels.append(channel)
        sizes.append(unit.size)
    if len(unitless) == len(labels) and not given and all(c.kind is Kind.AUX for c in channels):
        raise MissingFact("No column of samples has a unit, such as pT.", "unit")
    if supplied:
        notes.append(f"The unit of {listed(supplied)} comes from --unit.")
    elif given:
        notes.append("--unit was not used: it applies only to matching columns without a unit.")
    if unitless:
        notes.append(f"No unit is given for {listed(unitless)}; shown in arbitrary units.")
    if aux := [c.name for c in channels if c.kind is Kind.AUX and c.name not in unitless]:
        notes.append(f"Read as auxiliary, not as field: {listed(aux)}.")
    note_unknown_units(channels, notes)
    if layout is None:
        return SensorArray(tuple(channels)), sizes
    return _place(channels, layout, layout_name, notes), sizes


def note_unknown_units(channels: Sequence[Channel], notes: list[str]) -> None:
    """Where volts or teslas were to be expected. A `%` or `mmHg` elsewhere needs no remark."""
    unknown: dict[str, list[str]] = {}
    for channel in channels:
        expected = kind_by_name(channel.name) in (Kind.FIELD, Kind.ECG, Kind.EEG)
        expected = expected or channel.kind in (Kind.ECG, Kind.EEG)
        garbled = re.search(r"[VT](/c?m)?$|^.?[vt]$", channel.unit)
        if known_unit(channel.unit) is None and (expected or garbled):
            unknown.setdefault(channel.unit, []).append(channel.name)
    for unit, names in unknown.items():
        notes.append(f"The unit {unit!r} of {listed(names)} is not known; values are not scaled.")


def names_in_order(
    count: int, timed: bool, layout: SensorArray | None, layout_name: str, notes: list[str]
) -> tuple[str, ...]:
    """Names for `count` columns that have none. `timed` says that there is a time column too."""
    if layout is None:
        notes.append("The columns have no names, and were numbered.")
        return tuple(f"Ch {number + 1}" for number in range(count))
    fields = tuple(layout.names[row] for row in layout.picks(Kind.FIELD))
    for names in (layout.names, fields):
        if len(names) == count:
            notes.append(f"The columns have no names, and were taken in order as {listed(names)}.")
            return names
    time = "besides time" if timed else "and none that rises like time"
    among = f", {len(fields)} of them field channels" if len(fields) < len(layout) else ""
    raise InputError(
        f"The file has {count} unnamed columns {time}, but {layout_name} has {len(layout)} "
        f"channels{among}. Name the columns in a header, or give sensors that match them."
    )


def kind_by_name(name: str) -> Kind | None:
    key = name_key(name)
    return next((kind for kind, pattern in _KIND_BY_NAME.items() if re.search(pattern, key)), None)


def unit_applies(given: Unit, kind: Kind | None, has_layout: bool) -> bool:
    if kind is None:
        return not (has_layout and given.name in MAGNETIC)
    if kind in (Kind.ECG, Kind.EEG):
        return given.name == "V"
    return kind in MAGNETIC_KINDS


def _match(known: Channel, unit: Unit, layout_name: str) -> Channel:
    if known.kind in MAGNETIC_KINDS and unit.name != known.unit:
        raise InputError(
            f"The column {known.name} is in {unit.name}, but {layout_name} describes a sensor "
            f"that measures {known.unit}. Convert the column, or correct its unit."
        )
    return replace(known, unit=unit.name)


def infer_channel(name: str, kind: Kind | None, unit: Unit) -> Channel:
    if unit.name in MAGNETIC:
        return Channel(name, Kind.REFERENCE if kind is Kind.REFERENCE else Kind.FIELD, unit.name)
    return Channel(name, Kind.AUX if kind is None or kind in MAGNETIC_KINDS else kind, unit.name)


def _place(
    channels: list[Channel], layout: SensorArray, layout_name: str, notes: list[str]
) -> SensorArray:
    unplaced = [c for c in channels if c.coil is None]
    if fields := [c.name for c in unplaced if c.kind is Kind.FIELD]:
        raise InputError(f"No sensor in {layout_name} matches the field column {listed(fields)}.")
    if references := [c.name for c in unplaced if c.kind is Kind.REFERENCE]:
        notes.append(f"No position is known for the reference {listed(references)}.")
    present = {c.name for c in channels}
    if absent := [c.name for c in layout.channels if c.coil and c.name not in present]:
        notes.append(f"The file has no column for the sensor {listed(absent)}.")
    body = layout.body if len(unplaced) < len(channels) else None
    return replace(layout, channels=tuple(channels), body=body)
