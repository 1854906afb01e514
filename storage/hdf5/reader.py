"""Reads our own recordings, whether finished, interrupted, cut short or damaged."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.arrays import Raw
from ...analysis.errors import InputError
from ...analysis.sensors.stream import Block, Gap, Marker
from ..importers.geometry_notes import NO_HEAD_POSITION
from ..recording import Recording
from .header import check_format, read_averaging, read_cleaning, read_header, read_start_time
from .stored import HDF5_ERRORS, StoredFile, StoredTable
from .tables import BLOCK_ROW, EVENT_ROW, POSE_ROW, EventKind, StoredEvent, events_of, track_of

INTERRUPTED = "This recording was interrupted. All that reached the disk is here."


class DamagedFile(InputError):
    """An HDF5 file whose structure or description cannot be read."""


class Hdf5Recording(Recording):
    """Every block is checked when it is read. One that fails is left out and joins `damaged`.

    `stop` is where the readable samples end; `lost` is what the file had beyond that, as far as
    it tells. `unchecked` samples have outlived their checksums. `losses` say in words what is
    wrong with the file, apart from `damaged`; `problems` are those that do not concern `lost`.
    `ending_notes` tell how recording ended, and `ended_because` is the cause if it failed.
    `cut_note` is the one among the `problems` that says that the file is cut short.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._file = StoredFile(path)
            try:
                self._load()
            except BaseException:
                self._file.close()
                raise
        except PermissionError as error:
            raise InputError(f"You have no permission to read {path.name}.") from error
        except FileNotFoundError:
            raise
        except HDF5_ERRORS as error:
            raise DamagedFile(f"{path.name} is damaged: its description cannot be read.") from error

    def _load(self) -> None:
        file = self._file
        check_format(file.hdf5, self.path.name)
        info = read_header(file.hdf5, file.sample_type())
        # In this order, a file that is still growing has every sample that its tables promise.
        event_table = self._optional_table("events", EVENT_ROW)
        block_table = file.table("blocks", BLOCK_ROW)
        self._samples = file.rows("samples", info.dtype, (len(info.array),))
        events = events_of(event_table.rows[event_table.trusted])
        ends = [event for event in events if event.kind == EventKind.END]
        bads = set(info.array.bads)
        for event in events:
            if event.kind in (EventKind.BAD, EventKind.GOOD):
                (bads.add if event.kind == EventKind.BAD else bads.discard)(event.text)
        super().__init__(replace(info, array=info.array.with_bads(bads)), 0)
        self.started = read_start_time(file.hdf5)
        self.n_averaged, self.stimulus_s = read_averaging(file.hdf5)
        self.cleaning = read_cleaning(file.hdf5)
        self.problems: list[str] = []

        self._find_samples(block_table, event_table, events)
        self.finished = bool(ends) and self.lost is None
        self.ended_because = ends[-1].text if ends else ""
        self._keep_events(events)
        if info.head_coils_hz or "poses" in list(file.hdf5):
            self._load_track()
        self._describe_tables(block_table, event_table)
        self._describe_ending(ends, event_table)

    def _optional_table(self, name: str, dtype: np.dtype) -> StoredTable:
        """The samples can do without it: if it is unreadable, it counts as damaged rows."""
        try:
            return self._file.table(name, dtype)
        except HDF5_ERRORS:
            return StoredTable(np.zeros(2, dtype), np.zeros(2, dtype=bool))

    def _find_samples(
        self, blocks: StoredTable, event_table: StoredTable, events: list[StoredEvent]
    ) -> None:
        """Sets `stop`, `lost`, `unchecked` and the holes."""
        file = self._file
        self._entries = blocks.rows[blocks.trusted]
        if (self._entries["sample"][1:] < _stops(self._entries)[:-1]).any():
            raise ValueError("the blocks are out of order")
        self._checked = np.zeros(len(self._entries), dtype=bool)
        ends = [event.sample for event in events if event.kind == EventKind.END]
        indexed = int(_stops(self._entries).max(initial=0))
        indexed_rows = int((self._entries["row"] + self._entries["count"]).max(initial=0))
        promised = indexed
        if not blocks.trusted[-1:].all() or (file.closed and file.missing_bytes):
            promised += max((self._samples.length or 0) - indexed_rows, 0)
        promised = max([promised, *ends[-1:]])

        self.stop = promised
        self.lost: Gap | None = None
        self.unchecked: Gap | None = None
        reasons = {e.sample: e.text for e in events if e.kind == EventKind.GAP}
        if not (ends and file.closed) or file.missing_bytes:
            self._drop_unreadable_end()
            readable = int(_stops(self._entries).max(initial=0))
            if readable == indexed and (count := self._count_unindexed(indexed_rows, event_table)):
                self._add_unchecked(indexed, indexed_rows, count)
                readable += count
            ends_in_gap = readable == indexed and indexed in reasons and blocks.trusted[-1:].all()
            if readable < promised and not ends_in_gap:
                self.lost = Gap(readable, promised - readable, "lost")
                self.stop = readable
        self._stops = _stops(self._entries)
        self._find_holes(reasons, blocks.trusted)

    def _drop_unreadable_end(self) -> None:
        kept = len(self._entries)
        while kept and self._whole_block(kept - 1) is None:
            kept -= 1
        self._entries = self._entries[:kept]

    def _count_unindexed(self, first_row: int, events: StoredTable) -> int:
        """How many rows beyond the index are in the file, up to the next gap that is known.

        Only in a closed file are the bytes before a cut as they were written.
        """
        file = self._file
        if not (file.closed and file.missing_bytes and events.counted and len(events.rows)):
            return 0
        known = events_of(events.rows[events.trusted])
        indexed = int(_stops(self._entries).max(initial=0))
        # A writer that failed leaves no end, and may have made room for rows that it never filled.
        if events.trusted[-1] and known[-1].kind != EventKind.END:
            return 0
        gaps = [e.sample - indexed for e in known if e.kind == EventKind.GAP]
        length = self._samples.length or 0
        last_row = min([length, *(first_row + after for after in gaps if after >= 0)])
        step = self._samples.chunk_rows
        row = first_row
        while row < last_row and (found := len(self._samples.read(row, min(row + step, last_row)))):
            row += found
        if not events.trusted[-1]:
            # Had the writer failed after all, the lost event could be a gap in the last chunk.
            row = (row - 1) // step * step
        return max(row - first_row, 0)

    def _add_unchecked(self, sample: int, row: int, count: int) -> None:
        self.unchecked = Gap(sample, count, "unchecked")
        step = self._samples.chunk_rows
        added = [(sample + i, row + i, min(step, count - i), 0, 0) for i in range(0, count, step)]
        self._entries = np.concatenate([self._entries, np.array(added, BLOCK_ROW)])
        self._checked = np.append(self._checked, np.ones(len(added), dtype=bool))

    def _find_holes(self, reasons: dict[int, str], trusted: np.ndarray) -> None:
        """Between two good entries lies a gap, or damage if an entry between them is unreadable."""
        starts = np.append(self._entries["sample"], self.stop)
        stops = np.append(0, self._stops)
        skipped = np.diff(np.concatenate([[-1], np.flatnonzero(trusted), [len(trusted)]])) > 1
        for i in np.flatnonzero(starts > stops):
            start = int(stops[i])
            length = int(starts[i]) - start
            if skipped[i] or (i == len(self._entries) and start not in reasons):
                self.damaged.add(Gap(start, length, "damaged"))
            else:
                self.gaps.append(Gap(start, length, reasons.get(start, "")))

    def _keep_events(self, events: list[StoredEvent]) -> None:
        self.log = [Marker(e.sample, e.text) for e in events if e.kind == EventKind.LOG]
        self.notes += {entry.text for entry in self.log if entry.text.startswith(NO_HEAD_POSITION)}
        if not self.finished:
            events = [event for event in events if event.sample < self.stop]
        self.markers = [
            Marker(e.sample, e.text, e.length) for e in events if e.kind == EventKind.MARKER
        ]
        self.breaks = [e.sample for e in events if e.kind == EventKind.BREAK]

    def _load_track(self) -> None:
        """The samples hold the coil signals, so a damaged track must not keep them from opening."""
        poses = self._optional_table("poses", POSE_ROW)
        self.track = track_of(poses.rows[poses.trusted & (poses.rows["sample"] < self.stop)])
        if poses.n_lost or not poses.counted or not self._index_is_sound("poses"):
            self.problems.append("Part of the head track is damaged.")

    def _describe_tables(self, blocks: StoredTable, events: StoredTable) -> None:
        # Entries that are missing from the end are told as `lost` or `unchecked` samples.
        explained = self.lost is not None or self.unchecked is not None
        among_good = not blocks.trusted[: int(blocks.trusted.sum())].all()
        unexplained = not blocks.counted or (blocks.n_lost and not explained)
        if among_good or unexplained or not self._index_is_sound("blocks"):
            self.problems.append("Part of the index of blocks is damaged.")
        cut = self._file.closed and self._file.missing_bytes
        # The last event is only the end. Any other that is lost may have been a gap.
        events_are_cut = cut and not events.trusted[:-1].all()
        if not events.counted or events_are_cut:
            self.problems.append("Markers, bad spans or marks of bad channels may be missing.")
        elif (events.n_lost and not cut) or not self._index_is_sound("events"):
            self.problems.append("Some markers and events are damaged.")
        if self.unchecked is not None:
            self.problems.append(
                f"The samples {self._times(self.unchecked)} could not be checked: "
                "their checksums were cut off."
            )
            if events_are_cut:
                self.problems.append(
                    "The list of gaps was cut off too, so these samples are shown without any. "
                    "If they had a gap, the times after it are too early."
                )

    def _describe_ending(self, ends: list[StoredEvent], events: StoredTable) -> None:
        missing_bytes = self._file.missing_bytes if self._file.closed else 0
        self.ending_notes = [self.ended_because] if self.ended_because else []
        self.cut_note = (
            f"The file is cut short by {missing_bytes:,} bytes." if missing_bytes else ""
        )
        if self.cut_note:
            self.problems.insert(0, self.cut_note)
        elif not ends and (events.trusted[-1:].all() or not self._file.closed):
            self.ending_notes.append(INTERRUPTED)
        if self.cleaning:
            self.notes.append(f"These samples are not raw. They were cleaned by: {self.cleaning}.")
        self._tell_losses()

    def _tell_losses(self) -> None:
        self.losses = list(self.problems)
        if self.lost is not None:
            self.losses.append(f"The samples {self._times(self.lost)} are lost.")
        self.notes += [*self.ending_notes, *self.losses]

    def _times(self, stretch: Gap) -> str:
        start_s = self.info.time_of(stretch.start)
        return f"from {start_s:.3f} to {self.info.time_of(stretch.stop):.3f} s"

    def _index_is_sound(self, name: str) -> bool:
        """An index that is still being written, or was cut, is not expected to be."""
        file = self._file
        return not file.closed or bool(file.missing_bytes) or file.index_is_sound(name)

    def index_problems(self) -> list[str]:
        """Damage that costs no sample here, but may stop other programs. Slow for long files."""
        return [] if self._index_is_sound("samples") else ["The index of the samples is damaged."]

    @property
    def is_sound(self) -> bool:
        """Whether HDF5 itself could read it, were it marked as closed."""
        names = ("samples", "blocks", "events")
        whole = self.lost is None and not self.problems and not self._file.missing_bytes
        return whole and all(self._file.index_is_sound(name) for name in names)

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        first = int(np.searchsorted(self._stops, start, side="right"))
        for index in range(first, int(np.searchsorted(self._entries["sample"], stop))):
            sample, row, count, _, _ = self._entries[index].tolist()
            begin = max(start - sample, 0)
            end = min(stop - sample, count)
            if begin >= end:
                continue
            rows: Raw | None
            if self._checked[index]:
                rows = self._samples.read(row + begin, row + end)
            else:
                whole = self._whole_block(index)
                rows = None if whole is None else whole[begin:end]
            if rows is None or len(rows) < end - begin:
                self.damaged.add(Gap(sample, count, "damaged"))
            else:
                yield Block(sample + begin, rows.T)

    def _whole_block(self, index: int) -> Raw | None:
        """(times, channels), if its checksum holds."""
        _, row, count, checksum, _ = self._entries[index].tolist()
        rows = self._samples.read(row, row + count)
        self._checked[index] = len(rows) == count and zlib.crc32(rows.data) == checksum
        return rows if self._checked[index] else None

    def close(self) -> None:
        self._file.close()


def _stops(entries: Raw) -> Raw:
    return entries["sample"] + entries["count"]
