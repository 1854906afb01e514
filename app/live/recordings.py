"""After a recording: checks it, saves what no disk took, offers one that broke off."""

from concurrent.futures import CancelledError
from functools import partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog

from ...analysis.units import format_clock
from ...storage import unfinished
from ...storage.hdf5.verify import Verification, verify
from ...storage.opening import SCAN_SUFFIX
from ...storage.recorder import SLOW_DISK_S, Recorder
from ...widgets.banner import Level
from ..pool import AnalysisPool
from ..shell.window import MainWindow


class Recordings(QObject):
    """The `wanted` signals give a path; `told` gives each outcome, for the event log."""

    review_wanted = Signal(object)
    resume_wanted = Signal(object)
    told = Signal(str)
    _progressed = Signal(str, str)

    def __init__(self, window: MainWindow, pool: AnalysisPool) -> None:
        super().__init__(window)
        self._window = window
        self._banner = window.banner
        self._pool = pool
        self.unsaved: list[Recorder] = []
        self._checking: set[str] = set()
        self._numbers = count()
        self._progressed.connect(self._show_progress)

    def close(self) -> None:
        self._checking.clear()

    def ended(self, recorder: Recorder, exam: Path | None = None) -> None:
        """`exam` is what to review, if that is more than this file."""
        if recorder.unsaved:
            self.unsaved.append(recorder)
            self._offer_to_save(recorder)
            return
        paths = recorder.spool.paths
        where = f"{format_clock(recorder.seconds)} in {' and '.join(map(str, paths))}."
        if trouble := recorder.problem or recorder.spool.error:
            early = "The recording stopped early. " if recorder.problem else ""
            self.check(paths[:1], f"{early}{trouble} Saved {where}", Level.ALARM, exam)
        else:
            self.check(paths, f"Saved {where}", Level.NOTE, exam)

    def keep_unsaved(self, recorder: Recorder) -> None:
        """After a refusal. If the disk took long to refuse, the samples so far are worth saving."""
        if recorder.backlog_s > SLOW_DISK_S:
            self.ended(recorder)

    def check(
        self, paths: list[Path], heading: str, level: Level = Level.NOTE, exam: Path | None = None
    ) -> None:
        """Read the files back, and say what was found after the `heading`."""
        topic = f"verify {next(self._numbers)}"

        def progress(share: float) -> None:
            if topic not in self._checking:
                raise CancelledError
            self._progressed.emit(topic, f"{heading} Checking… {100 * share:.0f} %")

        def work() -> list[Verification] | None:
            try:
                return [verify(path, progress) for path in paths]
            except CancelledError:
                return None

        def report(problems: list[str]) -> None:
            self._checking.discard(topic)
            self._banner.withdraw(topic)
            found = " ".join(problems[:3]) or "Every sample was read back and is intact."
            self.told.emit(f"Verification: {found}")
            review = ("Review", partial(self.review_wanted.emit, exam or paths[0]))
            grave = level if not problems else Level.ALARM
            # Good news may replace older good news, but never an alarm that is still unread.
            shown_as = "recording" if grave is Level.NOTE else topic
            self._banner.say(shown_as, grave, f"{heading} {found}", review)

        def done(verdicts: list[Verification] | None) -> None:
            if verdicts is not None:
                report([problem for verdict in verdicts for problem in verdict.problems])

        def skip() -> None:
            self._checking.discard(topic)
            self._banner.say(topic, level, f"{heading} Not checked.")

        self._checking.add(topic)
        self._banner.say(topic, Level.NOTE, f"{heading} Checking…", ("Skip", skip), lasting=True)
        self._pool.submit(topic, work, done, lambda error: report([str(error)]))

    def offer_interrupted(self) -> None:
        self._pool.submit("interrupted", unfinished.interrupted, self._offer)

    def _show_progress(self, topic: str, text: str) -> None:
        if topic in self._checking:
            self._banner.say(topic, Level.NOTE, text, lasting=True)

    def _offer(self, entries: list[unfinished.Unfinished]) -> None:
        """One at a time, the newest first."""
        if not entries:
            return
        *others, entry = entries
        in_scan = entry.recording.parent.suffix == SCAN_SUFFIX

        def settle(review: bool) -> None:
            self._pool.submit(
                f"settle {entry.reminder.name}", entry.settle, lambda _: go_on(review)
            )

        def go_on(review: bool) -> None:
            if review and in_scan:
                self.resume_wanted.emit(entry.recording.parent)
            elif review:
                self.review_wanted.emit(entry.recording)
            self._offer(others)

        text = f"A recording was interrupted. What reached the disk is in {entry.recording}."
        choices = (
            ("Resume the scan" if in_scan else "Open it", partial(settle, True)),
            ("Keep it for later", partial(settle, False)),
        )
        self._banner.say("interrupted", Level.WARNING, text, *choices, lasting=True)

    def _offer_to_save(self, recorder: Recorder, failure: str = "") -> None:
        text = (
            f"The recording stopped. {recorder.trouble} Its last {recorder.backlog_s:.1f} s are "
            f"only in memory; the rest is in {recorder.path}. Do not close Isofield."
        )
        if not recorder.spool.paths:
            text = (
                f"The {recorder.backlog_s:.1f} s since Record was pressed are only in memory. "
                "Do not close Isofield if you need them."
            )
        choice = ("Save them elsewhere…", partial(self._save, recorder))
        self._banner.say(
            f"unsaved {id(recorder)}", Level.ALARM, failure + text, choice, lasting=True
        )

    def _save(self, recorder: Recorder) -> None:
        folder = QFileDialog.getExistingDirectory(self._window, "Choose a folder on another disk")
        if not folder:
            self._offer_to_save(recorder)
            return
        topic = f"unsaved {id(recorder)}"

        def done(saved: bool) -> None:
            if saved:
                self._banner.withdraw(topic)
                self.unsaved.remove(recorder)
                self.ended(recorder)
            else:
                self._offer_to_save(recorder, f"{folder} cannot be written either. ")

        self._banner.say(topic, Level.ALARM, "Saving… Do not close Isofield.", lasting=True)
        self._pool.submit(topic, lambda: recorder.save_unsaved(Path(folder)), done)
