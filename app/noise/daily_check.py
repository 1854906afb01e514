"""Measures the empty room, compares it with the baseline and keeps the history."""

from datetime import date, datetime

from ...analysis.arrays import Floats
from ...analysis.clock import local_time
from ...analysis.errors import InputError
from ...analysis.noise import check
from ...analysis.noise.bands import DENSITY_UNITS
from ...analysis.noise.check import NoiseDeviation, RoomNoise
from ...analysis.sensors.array import Kind
from ...analysis.wording import count
from ...storage.noise_baselines import Check, NoiseFile, NoiseHistory
from ...widgets.noise.check import Stage, fill
from ...widgets.noise.panel import NoisePanel
from ..model.stream import Stream
from ..pool import AnalysisPool

_PIECE_JOB = "empty-room check"
_FILE_JOB = "noise baselines"
_TITLE = "Daily empty-room check"
_MOST_RETRIES = 4


class DailyCheck:
    """It judges the samples before cleaning, so that cleaning can hide no fault."""

    def __init__(self, panel: NoisePanel, pool: AnalysisPool) -> None:
        self._panel = panel
        self._page = panel.check
        self._pool = pool
        self._stream: Stream | None = None
        self._history: NoiseHistory | None = None
        self._measured: RoomNoise | None = None
        self._pieces: list[Floats] | None = None
        self._piece_start = 0
        self._retries = 0
        self._today = date.today()
        self._page.start.clicked.connect(lambda: self.start())
        self._page.cancel.clicked.connect(lambda: self._invite())
        self._page.store.clicked.connect(lambda: self._store())

    def close(self) -> None:
        self._pool.cancel(_PIECE_JOB, _FILE_JOB)

    def set_stream(self, stream: Stream | None, mains_hz: float = 50.0) -> None:
        self.close()
        self._stream = None
        self._pieces = None
        self._show_history(None)
        if stream is None or not stream.manager.source.is_live:
            advice = "The check needs a connected instrument. Go to Position to connect."
            self._page.show_stage(Stage.UNAVAILABLE, _TITLE, advice)
            return
        array = stream.info.array
        magnetic = array.picks(Kind.FIELD, Kind.REFERENCE)
        self._rows = [int(row) for row in magnetic if array.channels[row].unit in DENSITY_UNITS]
        self._bands = check.check_bands(stream.feed.rate.sfreq, mains_hz)
        if not (self._rows and self._bands):
            advice = "The check needs channels in tesla, sampled at 20 Hz or more."
            self._page.show_stage(Stage.UNAVAILABLE, _TITLE, advice)
            return
        self._stream = stream
        self._file = NoiseFile(stream.info)
        self._invite()
        self._pool.submit(_FILE_JOB, self._file.read, self._show_history, self._refused)

    def start(self) -> None:
        if self._stream is None:
            return
        self._pieces = []
        self._retries = 0
        # The feed keeps samples only once it has been asked for them.
        feed = self._stream.feed
        self._pool.submit(_PIECE_JOB, lambda: feed.unfiltered(check.PIECE_S), lambda _: None)
        self._piece_start = feed.ring.head
        self._page.progress.setValue(0)
        self._page.show_stage(Stage.MEASURING, "Measuring…", "Keep out, and keep the door closed.")

    def tick(self) -> None:
        if self._today != date.today():
            self._show_history(self._history)
        if self._stream is None or self._pieces is None or self._pool.busy(_PIECE_JOB):
            return
        feed = self._stream.feed
        rows = self._rows
        bands = self._bands
        head = feed.ring.head
        sfreq = feed.rate.sfreq
        share = min((head - self._piece_start) / (check.PIECE_S * sfreq), 1)
        self._page.progress.setValue(round(100 * (len(self._pieces) + share) / check.PIECES))
        if share < 1:
            return
        self._piece_start = head

        def measure() -> Floats | None:
            values = feed.unfiltered(check.PIECE_S)[0][rows]
            whole = values.shape[1] >= 0.9 * check.PIECE_S * sfreq
            return check.piece_densities(values, sfreq, bands) if whole else None

        self._pool.submit(_PIECE_JOB, measure, self._add_piece)

    def _invite(self, headline: str = _TITLE, first: str = "") -> None:
        assert self._stream is not None
        self._pool.cancel(_PIECE_JOB)
        self._pieces = None
        advice = (
            f"{first}Take the patient and everything movable out of the room, and close the door. "
            f"The check takes {check.PIECES * check.PIECE_S:.0f} s."
        )
        if self._stream.info.source == "simulator":
            advice += " In the simulator, choose Instrument → Simulated room → Empty room."
        self._page.show_stage(Stage.READY, headline, advice, False if first else None)

    def _add_piece(self, densities: Floats | None) -> None:
        assert self._stream is not None
        assert self._pieces is not None
        if densities is None:
            self._retries += 1
            if self._retries > _MOST_RETRIES:
                self._invite("Not checked", "Samples kept going missing; see the Health panel. ")
            return
        self._pieces.append(densities)
        if len(self._pieces) < check.PIECES:
            return
        names = [self._stream.info.array.names[row] for row in self._rows]
        now = datetime.now().astimezone()
        noise = check.room_noise(self._pieces, names, list(self._bands), now)
        self._pieces = None
        self._measured = noise
        file = self._file
        self._pool.submit(
            _FILE_JOB, lambda: _judge(noise, file), lambda r: self._judged(*r), self._refused
        )

    def _judged(self, history: NoiseHistory, findings: list[NoiseDeviation]) -> None:
        self._show_history(history)
        if self._pieces is not None:
            return
        baseline = history.baseline
        passed = None
        headline = "Measured; there is no baseline yet"
        advice = "If the instrument and the room are as they should be, store this as the baseline."
        if findings:
            passed = False
            headline = f"Failed in {count(len({each.channel for each in findings}), 'channel')}"
            advice = (
                "If many rose, look for a person or new equipment nearby; if few, retune those "
                "sensors. Then check again."
            )
        elif baseline is not None:
            headline = "Passed"
            passed = True
            advice = f"Every channel is as in the baseline of {_when(baseline.measured)}."
        if history.simulated:
            headline += " (simulated)"
        self._page.show_stage(Stage.MEASURED, headline, advice, passed, findings)

    def _store(self) -> None:
        if (noise := self._measured) is None:
            return
        file = self._file
        self._page.store.setEnabled(False)

        def stored(history: NoiseHistory) -> None:
            self._show_history(history)
            if self._pieces is None:
                advice = "Later checks are compared with it. Earlier baselines are kept."
                self._page.show_stage(Stage.READY, "Stored as the baseline", advice, True)

        self._pool.submit(_FILE_JOB, lambda: file.add(noise), stored, self._refused)

    def _refused(self, error: InputError) -> None:
        self._show_history(None)
        self._panel.show_last_check("The baselines cannot be used; see Empty-room check.", True)
        if self._pieces is None:
            self._page.show_stage(Stage.READY, "The baselines cannot be used", str(error), False)

    def _show_history(self, history: NoiseHistory | None) -> None:
        self._history = history
        self._today = date.today()
        fill(self._panel.history, history_rows(history) if history else ())
        self._panel.show_last_check(*(last_check(history, self._today) if history else ("", False)))


def last_check(history: NoiseHistory, today: date) -> tuple[str, bool]:
    """In words, and whether it needs the operator."""
    if not history.checks:
        return "Empty-room check due today. Never done.", True
    last = history.checks[-1]
    outcome = last.outcome
    baseline = history.baseline
    stored = baseline is not None and baseline.measured == last.measured
    result = "stored as the baseline" if stored else outcome
    if local_time(last.measured).date() != today:
        return f"Empty-room check due today. Last: {_when(last.measured)}, {result}.", True
    text = f"Empty room checked today at {local_time(last.measured):%H:%M}: {result}."
    return text, not stored and outcome != "passed"


def history_rows(history: NoiseHistory) -> list[tuple[str, str, str]]:
    """Newest first."""
    rows = [
        (baseline.measured, "Baseline", "In use" if baseline is history.baseline else "Replaced")
        for baseline in history.baselines
    ]
    rows += [
        (entry.measured, entry.outcome.capitalize(), entry.summary) for entry in history.checks
    ]
    rows.sort(key=lambda row: row[0], reverse=True)
    return [(_when(measured), result, details) for measured, result, details in rows]


def _judge(noise: RoomNoise, file: NoiseFile) -> tuple[NoiseHistory, list[NoiseDeviation]]:
    baseline = file.read().baseline
    findings = check.compare(noise, baseline)
    entry = Check(
        measured=noise.measured,
        outcome="failed" if findings else "passed" if baseline else "no baseline",
        summary=check.summary(findings),
    )
    return file.add(entry), findings


def _when(moment: datetime) -> str:
    return f"{local_time(moment):%Y-%m-%d %H:%M}"
