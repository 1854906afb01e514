"""The mapper for an averaged beat, kept while the beat's channels and conductor stay the same."""

from ...beats.values import AveragedBeat
from ...errors import InputError
from ...maps.mapper import Mapper
from ...maps.surface import why_no_map


class BeatMapper:
    def __init__(self) -> None:
        self._mapped: tuple[tuple[object, ...], Mapper] | None = None

    def of(self, beat: AveragedBeat | None) -> tuple[Mapper | None, str]:
        """The mapper, or why there is none."""
        if beat is None:
            return None, "There is no averaged beat."
        if reason := why_no_map(beat.array):
            return None, reason
        key = beat.array.names, beat.array.bads, beat.array.conductor
        if (mapped := self._mapped) is None or mapped[0] != key:
            try:
                mapped = key, Mapper(beat.array)
                self._mapped = mapped
            except InputError as error:
                return None, str(error)
        return mapped[1], ""
