"""Puts batches of a recording on disk, and goes on in another folder if the disk fails."""

import logging
import tempfile
import uuid
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import platformdirs

from ..analysis.clock import local_time
from ..analysis.errors import InputError
from ..analysis.sensors.stream import Block, StreamInfo
from . import unfinished
from .files import describe_os_error, make_private_folder
from .hdf5.reader import HDF5_ERRORS
from .hdf5.tables import Event, EventKind, Pose
from .hdf5.writer import Hdf5Writer

log = logging.getLogger(__name__)

Item = Block | Event | Pose


def rescue_folders() -> list[Path]:
    return [platformdirs.user_data_path("isofield", False) / "rescued", Path(tempfile.gettempdir())]


class Spool:
    """`paths` are the files so far. Each further one starts at the first sample not yet synced.

    Its `start_s` continues the first file's time axis. `error` says why there is more than one.
    """

    def __init__(self, path: Path, info: StreamInfo, overwrite: bool) -> None:
        self.paths: list[Path] = []
        self.error = ""
        self.synced = 0
        self._info, self._started = info, datetime.now(UTC)
        self._spare_folders = rescue_folders()
        self._writer: Hdf5Writer | None = None
        self._bads = set(info.array.bads)
        self._begin(path, overwrite)

    def write(self, items: list[Item]) -> bool:
        """Returns False, with `items` unsaved, when no folder is left to try."""
        while not self._try(items):
            if not self._spare_folders:
                return False
            self.continue_in(self._spare_folders.pop(0))
        return True

    def continue_in(self, folder: Path) -> None:
        stamp = f"{local_time(self._started):%Y-%m-%d_%H-%M-%S}"
        name = f"isofield-rescued-{stamp}-{uuid.uuid4().hex[:4]}.h5"
        try:
            make_private_folder(folder)
            self._begin(folder / name, overwrite=False)
        except (InputError, *HDF5_ERRORS) as error:
            log.error(
                "No rescue file could be made: %s.", describe_os_error(error.__cause__ or error)
            )

    def _begin(self, path: Path, overwrite: bool) -> None:
        info, elapsed = self._info, timedelta(seconds=self.synced / self._info.sfreq)
        info = replace(
            info, start_s=info.time_of(self.synced), array=info.array.with_bads(self._bads)
        )
        self._origin = self.synced
        self._reminder = unfinished.remember(path)
        try:
            self._writer = Hdf5Writer(path, info, overwrite, self._started + elapsed)
        except BaseException:
            self._reminder.forget()
            raise
        self.paths.append(path)

    def _try(self, items: list[Item]) -> bool:
        if (writer := self._writer) is None:
            return False
        events = [
            replace(e, sample=max(e.sample - self._origin, 0))
            for e in items
            if isinstance(e, Event)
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
                self._reminder.forget()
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
