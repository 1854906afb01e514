"""Averages the running stream: as a preview, then for the recording."""

from dataclasses import dataclass, field, replace

from PySide6.QtCore import QElapsedTimer, QTimer

from ...analysis.averages.averager import latency_ms, name_of, peak_time
from ...analysis.averages.edits import EpochPlan
from ...analysis.averages.events import trigger_choices
from ...analysis.averages.running import RunningAverages
from ...analysis.averages.values import Average
from ...analysis.errors import InputError
from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.display import Stretch
from ...analysis.signal.filters import Filters
from ...storage.recorder import Recorder
from ...widgets.averages.conditions import ConditionRow
from ...widgets.averages.live_panel import LiveAveragesPanel
from ...widgets.averages.plan_dialog import PlanDialog
from ...widgets.plots.values import Chart
from ..kinds.controller import Controller
from ..model.console import ConsoleModel
from ..model.overlays import HeldMap
from .views import average_chart, condition_rows

_JOB = "live averages"
_EVERY_MS = 300
# Each pass filters a margin around its trials. With many channels, fewer and longer passes
# leave the time to the map.
_REST_PER_WORK = 6
_LONGEST_REST_MS = 2000
# The display's causal low-pass, a Butterworth of four poles, delays by this many of its periods.
_LAG_PERIODS = 0.416


@dataclass(frozen=True, eq=False)
class _View:
    """`shown` has each condition's average, its chart and the time of its peak."""

    rows: list[ConditionRow] = field(default_factory=list)
    shown: dict[str, tuple[Average, Chart, float]] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()


class LiveAverages(Controller):
    """`plan` goes on the card of a recording. The dialog offers to go back to the `usual` one."""

    dock = "averages"
    title = "Live averages"

    def __init__(
        self, model: ConsoleModel, plan: EpochPlan, usual: EpochPlan | None = None, caveat: str = ""
    ) -> None:
        super().__init__(model)
        self._acquisition = model.acquisition
        self._pool = model.pool
        self._chosen = plan
        self.plan = plan
        self._usual = usual
        self._caveat = caveat
        panel = LiveAveragesPanel(model.theme)
        self.panel: LiveAveragesPanel = panel
        self._info: StreamInfo | None = None
        self._recorder: Recorder | None = None
        self._running: RunningAverages | None = None
        self._view = _View()
        self._start = 0
        self._finished = False
        self._holding = False
        self._condition = ""
        self._latency_s = 0.0
        panel.conditions.chosen.connect(self._choose)
        panel.chart.picked.connect(self._pick)
        panel.map_changed.connect(self._show_instant)
        panel.restarted.connect(self.preview)
        panel.plan_wanted.connect(self._edit_plan)
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._poll)
        self._timer.start()
        self.follow(model.link.connected, self._take_source)
        self.follow(model.exam_begun, self._take_source)
        self.follow(model.acquisition.started, self._begin)
        self.follow(model.view.plan_changed, self._cleaned_otherwise)
        model.acquisition.amendments.append(self._amend)
        self.preview()

    def _take_source(self) -> None:
        stream = self._acquisition.stream
        self._info = stream.info if stream else None
        self.plan = self._chosen
        # The remembered channel may be another instrument's.
        if stream and self.plan.trigger and self.plan.trigger not in stream.info.array.names:
            self.plan = self.plan.changed(trigger=None)
        self.preview()

    def _amend(self, info: StreamInfo) -> StreamInfo:
        return replace(info, card=info.card and info.card.model_copy(update={"epochs": self.plan}))

    def _cleaned_otherwise(self) -> None:
        if self._acquisition.recorder is None:
            self._begin()

    def _begin(self) -> None:
        stream = self._acquisition.stream
        self._recorder = self._acquisition.recorder
        self._start = stream.feed.ring.head if stream is not None else 0
        self._start_anew()

    def close(self) -> None:
        super().close()
        self._acquisition.amendments.remove(self._amend)
        self._timer.stop()
        self._pool.cancel(_JOB)

    def preview(self) -> None:
        self._recorder = None
        self._start_anew()

    def _start_anew(self) -> None:
        self._pool.cancel(_JOB)
        self._running = None
        self._finished = False
        self._timer.setInterval(_EVERY_MS)
        self._show(_View())

    def _poll(self) -> None:
        stream = self._acquisition.stream
        recorder = self._recorder
        panel = self.panel
        panel.restart.setEnabled(self._info is not None and self._acquisition.recorder is None)
        visible = panel.isVisible() and stream is not None
        if self._holding != (visible and panel.on_map.isChecked()):
            self._show_instant()
        if stream is None or self._info is None or self._finished or self._pool.busy(_JOB):
            return
        if recorder is None and not visible:
            if self._running is not None:
                self._start_anew()
            return
        feed = stream.feed
        stop = None
        if self._running is None:
            array = (recorder.info if recorder else self._info).array.with_bads(())
            start = self._start if recorder else feed.ring.head
            try:
                self._running = RunningAverages(
                    array, feed.rate.sfreq, self.plan, self._info.mains_hz, start
                )
            except InputError as error:
                self._refused(error)
                return
        limit = feed.ring.head
        if recorder is not None:
            done = recorder.done.is_set()
            recorded = self._start + recorder.received // feed.rate.factor
            # The stream runs on while the file is closed, and those trials are not in it.
            if done:
                stop = recorded
            else:
                limit = recorded
        running = self._running
        bads = self.model.view.array.bads
        plan = self.plan
        if stop is not None and running.is_past(stop):
            self._finished = True
            return
        lag_s = _lag_s(feed.filters, feed.rate.sfreq)

        def read(first: int, last: int | None) -> Stretch:
            return feed.ring.read(first, limit if last is None else last)

        def work() -> _View | None:
            if not running.advance(read, bads, lag_s, stop):
                return None
            result = running.result()
            shown = {a.condition: (a, average_chart(a), peak_time(a)) for a in result.averages}
            rows = condition_rows(result.averages, result.rejected, plan)
            return _View(rows, shown, result.remarks)

        def show(view: _View | None) -> None:
            if view is not None:
                rest_ms = min(_REST_PER_WORK * clock.elapsed(), _LONGEST_REST_MS)
                self._timer.setInterval(max(rest_ms, _EVERY_MS))
                self._show(view)

        clock = QElapsedTimer()
        clock.start()
        self._pool.submit(_JOB, work, show, self._refused)

    def _refused(self, error: InputError) -> None:
        self._finished = True
        self._show(_View(remarks=(str(error),)))

    def _show(self, view: _View) -> None:
        self._view = view
        panel = self.panel
        rows = [replace(row, name=name_of(row.condition, self.plan)) for row in view.rows]
        if rows and self._condition not in [row.condition for row in rows]:
            self._condition = rows[0].condition
        panel.conditions.show_rows(rows, self._condition)
        panel.edit_plan.setEnabled(self._info is not None)
        message = "Every trial so far was rejected." if rows else "Waiting for triggers or markers."
        shown = view.shown.get(self._condition)
        panel.chart.show_chart(
            shown[1] if shown else None,
            message if self._info else "No instrument is connected.",
        )
        self._show_instant()

    def _show_instant(self) -> None:
        view = self._view
        panel = self.panel
        words = ["Trials of the recording." if self._recorder else "Preview: not recorded."]
        live = panel.isVisible() and self._acquisition.stream is not None
        held = self._holding
        self._holding = False
        if self._condition in view.shown:
            average, _, peak_s = view.shown[self._condition]
            index = average.index(peak_s if panel.at_peak.isChecked() else self._latency_s)
            self._latency_s = float(average.times[index])
            panel.chart.set_cursor(1e3 * self._latency_s)
            words.append(f"Latency {latency_ms(average, self._latency_s)} ms.")
            if live and panel.on_map.isChecked():
                self._holding = True
                caption = f"{name_of(self._condition, self.plan)}, average of {average.n_averaged}"
                held_map = HeldMap(average.values[:, index], self._latency_s, caption)
                self.model.overlays.held_map.set(held_map)
        if held and not self._holding:
            self.model.overlays.held_map.reset()
        text = " ".join([*(view.remarks or words), self._caveat]).strip() if self._info else ""
        panel.show_status(text, bool(view.remarks))

    def _choose(self, condition: str) -> None:
        self._condition = condition
        self._show(self._view)

    def _pick(self, ms: float) -> None:
        self._latency_s = ms / 1e3
        self.panel.at_peak.setChecked(False)
        self._show_instant()

    def _edit_plan(self) -> None:
        if self._info is None or self.model.view.rate is None:
            return
        channels = trigger_choices(self._info.array)
        sfreq = self.model.view.rate.sfreq
        conditions = [row.condition for row in self._view.rows]
        dialog = PlanDialog(self.panel, self.plan, channels, conditions, sfreq, self._usual)
        dialog.accepted.connect(lambda: self.adopt(dialog.plan))
        dialog.open()

    def adopt(self, plan: EpochPlan) -> None:
        renamed = plan.changed(names=self.plan.names) == self.plan
        self._chosen = plan
        self.plan = plan
        if renamed:
            self._show(self._view)
        elif self._acquisition.recorder is None:
            self.preview()
        else:
            self._start_anew()


def _lag_s(filters: Filters, sfreq: float) -> float:
    corner = filters.low_pass_hz
    return _LAG_PERIODS / corner if corner and corner < sfreq / 2 else 0.0
