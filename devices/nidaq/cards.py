"""Asks the driver which cards there are, and what they can do."""

import re
from typing import Any

from ...analysis.sensors.wiring import INPUT_PATTERN, Coupling, DaqCard, Terminal
from .faults import refusals

# Our names, and those of nidaqmx's constants.
TERMINALS: dict[Terminal, str] = {
    "differential": "DIFF",
    "pseudodifferential": "PSEUDO_DIFF",
    "rse": "RSE",
    "nrse": "NRSE",
}
COUPLINGS: dict[Coupling, str] = {"dc": "DC", "ac": "AC"}


def driver_version() -> str:
    from nidaqmx.system import System

    with refusals():
        return ".".join(map(str, System.local().driver_version))


def list_cards(with_bits: bool = True) -> list[DaqCard]:
    """The cards with analogue inputs. None is reserved, so an acquisition may be running."""
    from nidaqmx.system import System

    with refusals():
        cards = [_describe(device, with_bits) for device in System.local().devices]
    return [card for card in cards if card]


def optional(owner: Any, name: str) -> Any:
    """A property, or None: the driver raises an error for each one that a model lacks."""
    from nidaqmx.errors import Error

    try:
        return getattr(owner, name)
    except Error:
        return None


def _describe(device: Any, with_bits: bool) -> DaqCard | None:
    from nidaqmx.system import PhysicalChannel

    names = optional(device.ai_physical_chans, "channel_names") or ()
    inputs = {
        name: _ours(TERMINALS, optional(PhysicalChannel(name), "ai_term_cfgs"))
        for name in names
        if re.fullmatch(INPUT_PATTERN, name)
    }
    if not inputs:
        return None
    # Ranges come as pairs of the lowest and the highest voltage.
    ranges = tuple(sorted(set((optional(device, "ai_voltage_rngs") or [])[1::2])))
    serial = optional(device, "serial_num")
    simultaneous = optional(device, "ai_simultaneous_sampling_supported")
    return DaqCard(
        device.name,
        optional(device, "product_type") or "",
        f"{serial:08X}" if serial else "",
        _bits(next(iter(inputs)), max(ranges, default=1.0)) if with_bits else None,
        inputs,
        ranges,
        _ours(COUPLINGS, optional(device, "ai_couplings")),
        optional(device, "ai_min_rate"),
        optional(device, "ai_max_single_chan_rate"),
        None if simultaneous else optional(device, "ai_max_multi_chan_rate"),
        bool(optional(device, "is_simulated")),
    )


def _ours(names: dict[Any, str], constants: list[Any] | None) -> tuple[Any, ...]:
    offered = {constant.name for constant in constants or ()}
    return tuple(ours for ours, theirs in names.items() if theirs in offered)


def _bits(name: str, range_v: float) -> int | None:
    """Only a channel in a task tells its resolution."""
    import nidaqmx

    try:
        with nidaqmx.Task() as task:
            channel = task.ai_channels.add_ai_voltage_chan(name, min_val=-range_v, max_val=range_v)
            return round(channel.ai_resolution)
    except nidaqmx.errors.Error:
        return None
