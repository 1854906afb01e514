"""Puts batches of a recording on disk, and goes on in another folder if the disk fails."""

import logging
import uuid
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from ..analysis.clock import local_time
from ..analysis.errors import InputError
from ..analysis.sensors.stream import Block, StreamInfo
from . import unfinished
from .files import describe_os_error, make_private_folder
from .hdf5.header import Part
from .hdf5.identity import RESCUED_PREFIX
from .hdf5.stored import HDF5_ERRORS
from .hdf5.tables import EventKind, Pose, StoredEvent
from .hdf5.writer import Hdf5Writer
from .split_exam import rescue_folders, write_links

log = logging.getLogger(__name__)

Item = Block | StoredEvent | Pose


class Spool:
    """`paths` are the files so far. Each further one starts at the first sample not yet synced.

    Its `start_s` continues the first file's time axis. `error` says why there is more than one.
    Nothing touches the disk before `begin`.
    """

    def __init__(self, info: StreamInfo) -> None:
        self.paths: list[Path] = []
        self.error = ""
        self.synced = 0
        self._info = info
        self._started = datetime.now(UTC)
        self._id = uuid.uuid4().hex
        self._reminders: list[unfinished.Unfinished] = []
        self._spare_folders: list[Path] = []
        self._writer: Hdf5Writer | None = None
        self._bads = set(info.array.bads)

    def begin(self, path: Path, overwrite: bool) -> None:
        """Make the first file."""
        try:
            self._begin(path, overwrite)
        except HDF5_ERRORS as error:
            raise InputError(f"{path} cannot be written: {describe_os_error(error)}.") from error
        self._spare_folders = rescue_folders()

    def write(self, items: list[Item]) -> bool:
        """Returns False, with `items` unsaved, when no folder is left to try."""
        while not self._try(items):
            if not self._spare_folders:
                return False
            self.continue_in(self._spare_folders.pop(0))
        return True

    def continue_in(self, folder: Path) -> None:
        stamp = f"{local_time(self._started):%Y-%m-%d_%H-%M-%S}"
        name = f"{RESCUED_PREFIX}{stamp}-{uuid.uuid4().hex[:8]}.h5"
        try:
            make_private_folder(folder)
            self._begin(folder / name, overwrite=False)
        except (InputError, *HDF5_ERRORS) as error:
            log.error(
                "No rescue file could be made: %s.", describe_os_error(error.__cause__ or error)
            )

    def _begin(self, path: Path, overwrite: bool) -> None:
        info = self._info
        elapsed = timedelta(seconds=self.synced / self._info.sfreq)
        info = replace(
            info, start_s=info.time_of(self.synced), array=info.array.with_bads(self._bads)
        )
        self._origin = self.synced
        first_file = self.paths[0].absolute() if self.paths else None
        part = Part(self._id, len(self.paths) + 1, first_file)
        reminder = unfinished.remember(path)
        try:
            self._writer = Hdf5Writer(path, info, overwrite, self._started + elapsed, part=part)
        except BaseException:
            reminder.forget()
            raise
        self._reminders.append(reminder)
        self.paths.append(path)
        if len(self.paths) > 1:
            write_links(self.paths, self._id, beside_first=False)

    def _close(self) -> None:
        if len(self.paths) > 1:
            write_links(self.paths, self._id, beside_first=True)
        for reminder in self._reminders:
            reminder.forget()

    def _try(self, items: list[Item]) -> bool:
        if (writer := self._writer) is None:
            return False
        events = [
            replace(e, sample=e.sample - self._origin) for e in items if isinstance(e, StoredEvent)
        ]
        ends = [event for event in events if event.kind == EventKind.END]
        try:
            writer.note(*(event for event in events if event not in ends))
            for block in _joined([item for item in items if isinstance(item, Block)]):
                writer.append(replace(block, start=block.start - self._origin))
            writer.note_poses(
                [
                    replace(pose, sample=pose.sample - self._origin)
                    for pose in items
                    if isinstance(pose, Pose) and pose.sample >= self._origin
                ]
            )
            if ends:
                writer.finish(ends[0])
                self._close()
            else:
                writer.sync()
        except HDF5_ERRORS as error:
            self.error = self.error or f"Writing failed: {describe_os_error(error)}."
            log.error(self.error)
            writer.abandon()
            self._writer = None
            return False
        self.synced = self._origin + writer.stop
        for event in events:
            if event.kind in (EventKind.BAD, EventKind.GOOD):
                (self._bads.add if event.kind == EventKind.BAD else self._bads.discard)(event.text)
        return True


def _joined(blocks: list[Block]) -> list[Block]:
    """One block for each unbroken run."""
    runs: list[list[Block]] = []
    for block in blocks:
        if runs and runs[-1][-1].stop == block.start:
            runs[-1].append(block)
        else:
            runs.append([block])
    return [Block(run[0].start, np.concatenate([b.samples.T for b in run]).T) for run in runs]
