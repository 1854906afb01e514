"""Reads our own recordings, whether finished, interrupted or damaged."""

import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ...analysis.arrays import Raw
from ...analysis.errors import InputError
from ...analysis.sensors.stream import Block, Gap, Marker
from ..recording import Recording
from .header import check_format, read_averaging, read_cleaning, read_header, read_start_time
from .superblock import SIGNATURE, AsIfClosed
from .tables import EventKind, events_of, intact, track_of

# What h5py raises when the structure of a file is broken.
HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError)


class DamagedFile(InputError):
    """An HDF5 file whose structure or description cannot be read."""


class Hdf5Recording(Recording):
    """Every block is checked when it is read. One that fails is left out and joins `damaged`."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        with ExitStack() as resources:
            try:
                self._file, cut_off = _open(path, resources)
                self._load(path.name, cut_off)
            except HDF5_ERRORS as error:
                problem = f"{path.name} is damaged: its description or its index cannot be read."
                raise DamagedFile(problem) from error
            self._resources = resources.pop_all()

    def _load(self, name: str, cut_off: bool) -> None:
        check_format(self._file, name)
        # In this order, a file that is still growing has every sample that its tables promise.
        event_rows, entries = (
            self._file[table][()] if cut_off else _written(self._file[table])
            for table in ("events", "blocks")
        )
        self._samples = self._file["samples"]
        info = read_header(self._file)
        trusted, trusted_events = intact(entries), intact(event_rows)
        events = events_of(event_rows[trusted_events])
        self._entries = entries[trusted]
        self._stops = self._entries["sample"] + self._entries["count"]
        self._checked = np.zeros(len(self._entries), dtype=bool)

        ends = [event for event in events if event.kind == EventKind.END]
        last = int(self._stops[-1]) if len(self._stops) else 0
        bads = set(info.array.bads)
        for event in events:
            if event.kind in (EventKind.BAD, EventKind.GOOD):
                (bads.add if event.kind == EventKind.BAD else bads.discard)(event.text)
        if len(trusted) and not trusted[-1]:
            last += len(self._samples) - int(
                (self._entries["row"] + self._entries["count"]).max(initial=0)
            )
        super().__init__(
            replace(info, array=info.array.with_bads(bads)), ends[-1].sample if ends else last
        )

        self.started = read_start_time(self._file)
        self.n_averaged, self.stimulus_s = read_averaging(self._file)
        self.finished = bool(ends)
        tables = (("the index of blocks", trusted), ("markers and events", trusted_events))
        self.table_damage = [
            f"Part of {name} is damaged." for name, rows in tables if not rows.all()
        ]
        if info.head_coils_hz:
            self._load_track(cut_off)
        self.markers = [
            Marker(e.sample, e.text, e.length) for e in events if e.kind == EventKind.MARKER
        ]
        self.log = [Marker(e.sample, e.text) for e in events if e.kind == EventKind.LOG]
        self.breaks = [e.sample for e in events if e.kind == EventKind.BREAK]
        self._find_holes({e.sample: e.text for e in events if e.kind == EventKind.GAP}, trusted)
        self.cleaning = read_cleaning(self._file)
        if self.cleaning:
            self.notes.append(f"These samples are not raw. They were cleaned by: {self.cleaning}.")
        if ends and ends[-1].text:
            self.notes.append(ends[-1].text)
        if not ends and trusted_events[-1:].all():
            self.notes.append("This recording was interrupted. All that reached the disk is here.")
        self.notes += self.table_damage

    def _load_track(self, cut_off: bool) -> None:
        """The samples hold the coil signals, so a damaged track must not keep them from opening."""
        try:
            rows = self._file["poses"][()] if cut_off else _written(self._file["poses"])
            trusted = intact(rows)
            self.track = track_of(rows[trusted & (rows["sample"] < self.stop)])
            if trusted.all():
                return
        except HDF5_ERRORS:
            pass
        self.table_damage.append("Part of the head track is damaged.")

    def _find_holes(self, reasons: dict[int, str], trusted: np.ndarray) -> None:
        """Between two good entries lies a gap, or damage if an entry between them is unreadable."""
        starts = np.append(self._entries["sample"], self.stop)
        stops = np.append(0, self._stops)
        skipped = np.diff(np.concatenate([[-1], np.flatnonzero(trusted), [len(trusted)]])) > 1
        for i in np.flatnonzero(starts > stops):
            start, length = int(stops[i]), int(starts[i] - stops[i])
            if skipped[i] or (i == len(self._entries) and start not in reasons):
                self.damaged.add(Gap(start, length, "damaged"))
            else:
                self.gaps.append(Gap(start, length, reasons.get(start, "")))

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        first = int(np.searchsorted(self._stops, start, side="right"))
        for index in range(first, int(np.searchsorted(self._entries["sample"], stop))):
            sample, row, count, checksum, _ = self._entries[index].tolist()
            begin, end = max(start - sample, 0), min(stop - sample, count)
            if self._checked[index]:
                rows = self._rows(row + begin, row + end)
            else:
                rows = self._rows(row, row + count)
                self._checked[index] = rows is not None and zlib.crc32(rows.data) == checksum
                rows = rows[begin:end] if rows is not None and self._checked[index] else None
            if rows is None:
                self.damaged.add(Gap(sample, count, "damaged"))
            elif begin < end:
                yield Block(sample + begin, rows.T)

    def _rows(self, start: int, stop: int) -> Raw | None:
        with self._lock:
            if not self._file:
                raise InputError("The recording has been closed.")
            try:
                return self._samples[start:stop]
            except HDF5_ERRORS:
                return None

    def close(self) -> None:
        with self._lock:
            self._resources.close()


def _open(path: Path, resources: ExitStack) -> tuple[h5py.File, bool]:
    """The file, and whether it is shorter than it says."""
    try:
        return resources.enter_context(h5py.File(path, "r", rdcc_nbytes=0)), False
    except PermissionError as error:
        raise InputError(f"You have no permission to read {path.name}.") from error
    except HDF5_ERRORS:
        with path.open("rb") as file:
            start = file.read(len(SIGNATURE))
    # One wrong byte in the signature is damage, not another format.
    if sum(a == b for a, b in zip(start, SIGNATURE, strict=False)) < len(SIGNATURE) - 1:
        raise InputError(f"{path.name} is not an Isofield recording.")
    mended = resources.enter_context(AsIfClosed(path))
    return resources.enter_context(h5py.File(mended, "r", rdcc_nbytes=0)), mended.cut_off


def _written(table: h5py.Dataset) -> Raw:
    """A table's rows, less any at the end that were made room for but never filled."""
    rows = table[()]
    filled = np.flatnonzero(rows.view(np.uint8).reshape(len(rows), rows.itemsize).any(axis=1))
    return rows[: filled[-1] + 1 if filled.size else 0]
