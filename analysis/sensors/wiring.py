"""A profile's `[nidaq]` table: which card input carries which channel, and whether it can."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .toml_tables import Name, Positive, TomlTable

Terminal = Literal["differential", "pseudodifferential", "rse", "nrse"]
Coupling = Literal["dc", "ac"]
# One input only: the driver would expand a list or a range, and shift every later row.
INPUT_PATTERN = r"^[^\s/,:]+/ai(0|[1-9][0-9]{0,3})$"
# Cards whose ai4 to ai7 are the minus pins of ai0 to ai3, whatever modes the driver lists.
_EIGHT_INPUT_MODELS = r"\bUSB-600[12389]\b"


class Wire(TomlTable):
    """`unit_per_volt` is in the channel's own unit: T, T/m, V, or that of a slow reading."""

    channel: Name
    input: Annotated[str, Field(pattern=INPUT_PATTERN)]
    unit_per_volt: Positive
    polarity: Literal[1, -1] = 1
    range_v: Positive
    terminal: Terminal
    coupling: Coupling = "dc"

    @property
    def card(self) -> str:
        return self.input.partition("/")[0]


class Wiring(TomlTable):
    inputs: Annotated[list[Wire], Field(min_length=1)]

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        for _, problem in repeats(self.inputs):
            raise ValueError(problem.removesuffix("."))
        return self


@dataclass(frozen=True)
class DaqCard:
    """What the driver says of a card; None or empty where it does not say.

    `inputs` gives each input's terminal configurations. `top_rate_hz` holds for one input, and
    `shared_rate_hz` is divided among those in use if they share one converter.
    """

    name: str
    model: str
    serial: str
    bits: int | None
    inputs: Mapping[str, tuple[Terminal, ...]]
    ranges_v: tuple[float, ...] = ()
    couplings: tuple[Coupling, ...] = ()
    lowest_rate_hz: float | None = None
    top_rate_hz: float | None = None
    shared_rate_hz: float | None = None
    simulated: bool = False

    def top_rate_with(self, n_inputs: int) -> float | None:
        rates = (self.top_rate_hz, (self.shared_rate_hz or 0) / n_inputs)
        return min(filter(None, rates), default=None)

    def pins(self, name: str, terminal: str) -> set[str]:
        """The inputs, in lower case, that using this one takes up."""
        if terminal != "differential" or not self.pair_offset:
            return {name.lower()}
        minus = f"{self.name}/ai{_number(name) + self.pair_offset}"
        return {name.lower(), minus.lower()} if minus in self.inputs else {name.lower()}

    @cached_property
    def pair_offset(self) -> int:
        """Differential input n takes the pin of input n + this as its minus; 0 if it has its own.

        On a multiplexed card that is 8, or 4 with eight inputs. The minus pins are the inputs that
        cannot be differential themselves.
        """
        if re.search(_EIGHT_INPUT_MODELS, self.model):
            return 4
        numbers = (
            _number(name)
            for name, modes in self.inputs.items()
            if modes and "differential" not in modes
        )
        return min(numbers, default=0)


def _number(name: str) -> int:
    return int(name.rpartition("/ai")[2])


def card_of(name: str, cards: Iterable[DaqCard]) -> DaqCard | None:
    """The card that an input's name points to. The driver ignores case."""
    return next((c for c in cards if c.name.lower() == name.partition("/")[0].lower()), None)


def repeats(wires: Iterable[Wire]) -> Iterator[tuple[str, str]]:
    """A channel and a sentence, for each channel or input that is used twice."""
    users: dict[str, str] = {}
    channels = set()
    for wire in wires:
        if wire.channel in channels:
            yield wire.channel, f"{wire.channel} has more than one input."
        elif (first := users.setdefault(wire.input.lower(), wire.channel)) != wire.channel:
            yield wire.channel, f"{first} and {wire.channel} both use {wire.input}."
        channels.add(wire.channel)


def misfits(wires: Sequence[Wire], cards: Sequence[DaqCard]) -> Iterator[tuple[str, str]]:
    """A channel and a sentence, for each wire that these cards cannot serve."""
    users = {wire.input.lower(): wire.channel for wire in wires}
    for wire in wires:
        card = card_of(wire.input, cards)
        problem = _misfit(wire, card, users) if card else f"no card {wire.card} is connected"
        if problem:
            yield wire.channel, f"{wire.channel}: {problem}."


def _misfit(wire: Wire, card: DaqCard, users: Mapping[str, str]) -> str:
    terminals = card.inputs.get(card.name + wire.input.removeprefix(wire.card))
    if terminals is None:
        return f"there is no input {wire.input}"
    if terminals and wire.terminal not in terminals:
        return f"{wire.input} cannot be {wire.terminal}, only {' or '.join(terminals)}"
    if card.ranges_v and wire.range_v > max(card.ranges_v):
        return f"{card.name} measures at most ±{max(card.ranges_v):g} V"
    if wire.coupling not in (card.couplings or ("dc",)):
        return f"{card.name} has no {wire.coupling.upper()} coupling"
    return _shared_pin(wire, card, users)


def shared_pins(wires: Sequence[Wire], cards: Sequence[DaqCard]) -> Iterator[str]:
    """A sentence for each differential input whose minus pin carries another channel."""
    users = {wire.input.lower(): wire.channel for wire in wires}
    for wire in wires:
        card = card_of(wire.input, cards)
        if card and (problem := _shared_pin(wire, card, users)):
            yield f"{wire.channel}: {problem}."


def _shared_pin(wire: Wire, card: DaqCard, users: Mapping[str, str]) -> str:
    for pin in card.pins(wire.input, wire.terminal) - {wire.input.lower()}:
        if pin in users:
            return f"differential {wire.input} needs the pin that {users[pin]} uses"
    return ""


def rate_problems(wires: Iterable[Wire], cards: Iterable[DaqCard], sfreq: float) -> Iterator[str]:
    counts = Counter(wire.card.lower() for wire in wires)
    for card in cards:
        if not (count := counts[card.name.lower()]):
            continue
        if (top := card.top_rate_with(count)) and sfreq > top:
            yield f"With {count} of its inputs in use, {card.name} reaches at most {top:g} Hz."
        elif card.lowest_rate_hz and sfreq < card.lowest_rate_hz:
            yield f"{card.name} cannot sample slower than {card.lowest_rate_hz:g} Hz."


def free_input(
    cards: Iterable[DaqCard], taken: set[str], terminal: Terminal
) -> tuple[DaqCard, str, Terminal] | None:
    """The first input whose pins are free. A card that lacks `terminal` offers its own."""
    for card in cards:
        offered = [mode for modes in card.inputs.values() for mode in modes]
        mode = terminal if terminal in offered or not offered else offered[0]
        for name, modes in card.inputs.items():
            if (mode in modes or not modes) and not card.pins(name, mode) & taken:
                return card, name, mode
    return None
