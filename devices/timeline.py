"""Keeps one rising sample clock over a source that may skip, stall or start again."""

from collections import deque
from dataclasses import replace

from ..analysis.sensors.stream import Block, Gap

Delivery = tuple[Block, Gap | None]

STALL_S = 1.5
_ESTIMATED = "The gap's length is estimated from the computer's clock."
# After a stall, samples may be merely late. They are held this long to see if they catch up.
_SHORTEST_HOLD_S = 0.4
_LONGEST_HOLD_S = 5.0
_CAUGHT_UP_S = STALL_S / 2


class Timeline:
    """`now` is any steady clock in seconds. `stop` is the index after the last sample released."""

    def __init__(self, sfreq: float, live: bool) -> None:
        self.stop: int | None = None
        self._sfreq = sfreq
        self._live = live
        self._offset = 0
        self._arrived = 0.0
        self._delays: deque[float] = deque(maxlen=200)
        self._interruption: tuple[str, bool] | None = None
        self._held: list[tuple[float, Block]] = []

    def interrupt(self, reason: str, resumed: bool) -> None:
        """The source has started again; `resumed` says whether its indices carry on."""
        self._interruption = reason, resumed and (self._interruption or ("", True))[1]

    def due(self, now: float) -> int:
        """The index that the source should have reached, going by its promptest recent block."""
        return round((now - min(self._delays)) * self._sfreq) if self._delays else 0

    def add(self, block: Block, now: float) -> list[Delivery]:
        silence = now - self._arrived
        self._arrived = now
        if self._held and block.start == self._held[-1][1].stop:
            self._held.append((now, block))
            return self.poll(now)
        released = self.flush()
        reason, resumed = self._interruption or ("", True)
        self._interruption = None
        if self.stop is None:
            return [self._release(block, now)]
        start = block.start + self._offset
        if not resumed or start < self.stop:
            reason = reason or "The source's sample count started again."
            self._offset += self.stop - start
            return [*released, self._release(block, now, max(self._behind(block, now), 1), reason)]
        if self._live and start == self.stop and silence > STALL_S:
            self._held = [(now, block)]
            return released + self.poll(now)
        return [*released, self._release(block, now, reason=reason)]

    def poll(self, now: float) -> list[Delivery]:
        """Release the held blocks once it is clear whether time was lost before them."""
        if not self._held:
            return []
        (since, first) = self._held[0]
        (latest, last) = self._held[-1]
        behind = self._behind(last, latest)
        gaining = self._behind(first, since) - behind > 0.25 * (now - since) * self._sfreq
        patience = _LONGEST_HOLD_S if gaining else _SHORTEST_HOLD_S
        return self.flush() if behind < _CAUGHT_UP_S * self._sfreq or now - since > patience else []

    def flush(self) -> list[Delivery]:
        held = self._held
        self._held = []
        if not held:
            return []
        behind = self._behind(held[-1][1], held[-1][0])
        missing = behind if behind >= _CAUGHT_UP_S * self._sfreq else 0
        first = self._release(held[0][1], held[0][0], missing, "The source stalled.")
        return [first, *(self._release(block, arrived) for arrived, block in held[1:])]

    def _behind(self, block: Block, now: float) -> int:
        return self.due(now) - (block.stop + self._offset)

    def _release(self, block: Block, now: float, estimated: int = 0, reason: str = "") -> Delivery:
        reason = block.lost_because or reason or "The source skipped these samples."
        if estimated:
            self._offset += estimated
            self._delays.clear()
            reason = f"{reason} {_ESTIMATED}"
        if offset := self._offset:
            markers = tuple(replace(m, sample=m.sample + offset) for m in block.markers)
            block = replace(block, start=block.start + offset, markers=markers)
        gap = None
        if self.stop is not None and block.start > self.stop:
            gap = Gap(self.stop, block.start - self.stop, reason)
        self.stop = block.stop
        self._delays.append(now - block.stop / self._sfreq)
        return block, gap
