"""After a recording: checks it, saves what no disk took, offers one that broke off."""

from concurrent.futures import CancelledError
from functools import partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from ...analysis.units import format_clock
from ...storage import unfinished
from ...storage.hdf5.verify import Verification, verify
from ...storage.recorder import SLOW_DISK_S, Recorder
from ...storage.recording import SCAN_SUFFIX
from ...widgets.banner import Level
from ...widgets.controls import action
from ..files.choosing import choose_file
from ..model.console import ConsoleModel


class Recordings(QObject):
    _progressed = Signal(str, str)

    def __init__(self, model: ConsoleModel, window: QWidget) -> None:
        super().__init__(window)
        self._model = model
        self._window = window
        self._messages = model.messages
        self._pool = model.pool
        self._unsaved = model.acquisition.unsaved
        self.verify = action(window, "&Verify a recording…", self._ask_which)
        model.acquisition.saved.connect(self._saved)
        self._checking: set[str] = set()
        self._numbers = count()
        self._progressed.connect(self._show_progress)

    def close(self) -> None:
        self._checking.clear()

    def ended(self, recorder: Recorder, exam: Path | None = None) -> None:
        """`exam` is what to review, if that is more than this file."""
        if recorder.unsaved:
            self._unsaved.append(recorder)
            self._offer_to_save(recorder)
            return
        paths = recorder.spool.paths
        where = f"{format_clock(recorder.seconds)} in {' and '.join(map(str, paths))}."
        if trouble := recorder.problem or recorder.spool.error:
            early = "The recording stopped early. " if recorder.problem else ""
            self.check(paths[:1], f"{early}{trouble} Saved {where}", Level.ALARM, exam)
        else:
            self.check(paths, f"Saved {where}", Level.NOTE, exam)

    def _saved(self, recorder: Recorder) -> None:
        if not recorder.refusal:
            self.ended(recorder, recorder.exam_path)
        elif recorder.backlog_s > SLOW_DISK_S:
            # The disk took long to refuse, so the samples so far are worth saving.
            self.ended(recorder)

    def _ask_which(self) -> None:
        filters = "Isofield recordings (*.h5 *.hdf5)"
        if path := choose_file(self._model, self._window, "Verify a recording", filters):
            self.check([path], f"{path.name}:")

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
            self._messages.withdraw(topic)
            found = " ".join(problems[:3]) or "Every sample was read back and is intact."
            self._messages.log(f"Verification: {found}")
            review = ("Review", partial(self._model.review_wanted.emit, exam or paths[0]))
            grave = level if not problems else Level.ALARM
            # Good news may replace older good news, but never an alarm that is still unread.
            shown_as = "recording" if grave is Level.NOTE else topic
            self._messages.say(shown_as, grave, f"{heading} {found}", review)

        def done(verdicts: list[Verification] | None) -> None:
            if verdicts is not None:
                report([problem for verdict in verdicts for problem in verdict.problems])

        def skip() -> None:
            self._checking.discard(topic)
            self._messages.say(topic, level, f"{heading} Not checked.")

        self._checking.add(topic)
        self._messages.say(topic, Level.NOTE, f"{heading} Checking…", ("Skip", skip), lasting=True)
        self._pool.submit(topic, work, done, lambda error: report([str(error)]))

    def offer_interrupted(self) -> None:
        self._pool.submit("interrupted", unfinished.interrupted, self._offer)

    def _show_progress(self, topic: str, text: str) -> None:
        if topic in self._checking:
            self._messages.say(topic, Level.NOTE, text, lasting=True)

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
                self._model.resume_wanted.emit(entry.recording.parent)
            elif review:
                self._model.review_wanted.emit(entry.recording)
            self._offer(others)

        text = f"A recording was interrupted. What reached the disk is in {entry.recording}."
        choices = (
            ("Resume the scan" if in_scan else "Open it", partial(settle, True)),
            ("Keep it for later", partial(settle, False)),
        )
        self._messages.say("interrupted", Level.WARNING, text, *choices, lasting=True)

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
        self._messages.say(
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
                self._messages.withdraw(topic)
                self._unsaved.remove(recorder)
                self.ended(recorder)
            else:
                self._offer_to_save(recorder, f"{folder} cannot be written either. ")

        self._messages.say(topic, Level.ALARM, "Saving… Do not close Isofield.", lasting=True)
        self._pool.submit(topic, lambda: recorder.save_unsaved(Path(folder)), done)
