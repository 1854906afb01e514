"""The review tool for events, trials and averages."""

from ...analysis.averages.averager import is_whole, peak_time
from ...analysis.averages.edits import EpochPlan, TrialEdits
from ...analysis.averages.events import trigger_choices
from ...analysis.averages.evoked import trigger_time
from ...analysis.averages.values import Evoked, Trial
from ...analysis.edits import EditOwner
from ...widgets.averages.conditions import ConditionRow
from ...widgets.averages.epochs_panel import EpochsPanel, TrialRow
from ...widgets.averages.plan_dialog import PlanDialog
from ...widgets.plots.values import Chart
from ...widgets.report.section import Section
from ..kinds.controller import ReviewController
from ..model.console import ConsoleModel
from .result import EvokedResult
from .views import average_chart, average_sections, describe_plan, exam_rows

_JOB = "conditions"
_NO_EVENTS = (
    "No events were found, so this is a resting exam. If there were stimuli, "
    "choose their source under Averaging."
)
_Views = tuple[list[ConditionRow], dict[str, tuple[Chart, float]]]


class EpochController(ReviewController[EvokedResult]):
    dock = "epochs"
    title = "Events"

    def __init__(
        self, model: ConsoleModel, kind: EditOwner[TrialEdits], usual: EpochPlan | None = None
    ) -> None:
        """`usual` is the plan to go back to, where it is not the standard one."""
        super().__init__(model)
        self._kind = kind
        self._usual = usual
        panel = EpochsPanel(model.theme)
        self.panel: EpochsPanel = panel
        self._rows: list[ConditionRow] = []
        self._charts: dict[str, tuple[Chart, float]] = {}
        self._condition: str | None = None
        self._trials: list[Trial] = []
        self._sections: list[Section] | None = None
        self.follow(model.exam.result_changed, self._show_exam)
        self.follow(model.exam.edits_changed, self._show_edits)
        self.follow(model.cursor.average_changed, self._follow_average)
        self.follow(model.cursor.moved, self._show_cursor)
        panel.conditions.chosen.connect(self._choose)
        panel.chart.picked.connect(self._pick)
        panel.trials_toggled.connect(self._overrule)
        panel.trial_opened.connect(self._open_trial)
        panel.reset.connect(lambda: self.edit(dropped_s=(), kept_s=()))
        panel.plan_wanted.connect(self._edit_plan)
        self._show_exam()

    @property
    def exam(self) -> Evoked | None:
        return self.result.exam if self.result else None

    @property
    def edits(self) -> TrialEdits:
        return self.model.file.log.edits.own(self._kind)

    def sections(self) -> list[Section]:
        if self._sections is None:
            self._sections = average_sections(self.exam) if self.exam else []
        return self._sections

    def _show_exam(self) -> None:
        exam = self.exam
        panel = self.panel
        self.model.pool.cancel(_JOB)
        self._sections = None
        self._charts = {}
        panel.edit_plan.setEnabled(exam is not None and exam.signals is not None)
        self._show_edits()
        if exam is None:
            panel.show_status("", warning=False)
            self._show_views(([], {}))
            return
        if exam.problems:
            self.model.warn("exam", " ".join(exam.problems))
        warnings = " ".join([*exam.problems, *exam.remarks])
        panel.show_status(warnings or describe_plan(exam), bool(warnings))
        panel.chart.show_chart(None)
        self._show_trials()
        self.model.pool.submit(_JOB, lambda: _views(exam), self._show_views)

    def _show_views(self, views: _Views) -> None:
        self._rows, self._charts = views
        conditions = [row.condition for row in self._rows]
        if self._condition not in conditions:
            shown = self.model.cursor.average
            self._condition = shown.condition if shown else next(iter(conditions), None)
        self.panel.conditions.show_rows(self._rows, self._condition)
        self._show_condition()

    def _show_condition(self) -> None:
        exam = self.exam
        panel = self.panel
        panel.conditions.show_current(self._condition)
        if exam is None:
            message = self.model.exam.why_no_result
        else:
            message = "No trial was averaged." if exam.trials else " ".join(exam.problems)
        chart, _ = self._charts.get(self._condition or "", (None, 0.0))
        panel.chart.show_chart(chart, message or _NO_EVENTS)
        self._show_trials()
        self._show_cursor()

    def _show_trials(self) -> None:
        exam = self.exam
        rows = []
        self._trials = [t for t in exam.trials if t.condition == self._condition] if exam else []
        if exam is not None and (signals := exam.signals) is not None:
            rows = [
                TrialRow(signals.time_of(t.sample), _state(t), t.used, is_whole(t))
                for t in self._trials
            ]
        self.panel.show_trials(rows)

    def _show_edits(self) -> None:
        edits = self.edits
        self.panel.reset_all.setEnabled(bool(self.exam and edits.dropped_s + edits.kept_s))

    def _show_cursor(self) -> None:
        cursor = self.model.cursor
        shown = cursor.average is not None and cursor.average.condition == self._condition
        self.panel.chart.set_cursor(1e3 * cursor.time_s if shown else None)

    def _follow_average(self) -> None:
        if (average := self.model.cursor.average) and average.condition != self._condition:
            self._condition = average.condition
            self._show_condition()
        self._show_cursor()

    def _choose(self, condition: str) -> None:
        self._condition = condition
        self._show_condition()
        if condition in self._charts:
            self.model.cursor.show_average(condition, self._charts[condition][1])

    def _pick(self, ms: float) -> None:
        if self._condition in self._charts:
            self.model.cursor.show_average(self._condition, ms / 1e3)

    def _open_trial(self, row: int) -> None:
        self.model.cursor.show_recording(self.panel.model.rows[row].time_s)

    def _overrule(self, rows: list[int], used: bool) -> None:
        if (exam := self.exam) is None:
            return
        edits = self.edits
        trials = [self._trials[row] for row in rows]
        times = {trigger_time(exam, trial) for trial in trials if is_whole(trial)}
        flawed = {trigger_time(exam, trial) for trial in trials if trial.flaw} & times
        dropped = set(edits.dropped_s) - times if used else {*edits.dropped_s, *times}
        kept = {*edits.kept_s, *flawed} if used else set(edits.kept_s) - times
        if (dropped, kept) != (set(edits.dropped_s), set(edits.kept_s)):
            self.edit(dropped_s=tuple(sorted(dropped)), kept_s=tuple(sorted(kept)))

    def _edit_plan(self) -> None:
        if (exam := self.exam) is None or exam.signals is None:
            return
        plan = self.edits.plan or exam.plan
        conditions = [row.condition for row in self._rows]
        dialog = PlanDialog(
            self.panel,
            plan,
            trigger_choices(exam.array),
            conditions,
            exam.signals.sfreq,
            self._usual,
        )
        dialog.accepted.connect(
            lambda: self.edit(plan=dialog.plan) if dialog.plan != plan else None
        )
        dialog.open()


def _views(exam: Evoked) -> _Views:
    return exam_rows(exam), {a.condition: (average_chart(a), peak_time(a)) for a in exam.averages}


def _state(trial: Trial) -> str:
    if trial.used:
        return f"kept, though {trial.flaw}" if trial.flaw else "averaged"
    return trial.flaw or "dropped"
