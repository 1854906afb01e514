"""Analyses files and made exams by the product's own path, for tests that look inside."""

from isofield.analysis.conductors.choice import Usual
from isofield.analysis.edits import ExamEdits
from isofield.analysis.exams.cardiac.values import CardiacExam
from isofield.app.exams.cardiac.result import CardiacResult
from isofield.app.exams.meg.result import MegResult
from isofield.app.kinds.analysing import analyse_recording
from isofield.app.kinds.registry import kind_named
from isofield.storage.edit_file import read_edits
from isofield.storage.opening import open_for_replay
from isofield.storage.recording import OpenOptions

_NO_OPTIONS = OpenOptions()


def load_result(path, options=_NO_OPTIONS):
    """The file stays open for as long as the result's signals are kept."""
    return analyse_recording(open_for_replay(path, options), read_edits(path), path, options).result


def load_exam(path, options=_NO_OPTIONS):
    return load_result(path, options).exam


def result_of(exam):
    """Of a cardiac or MEG exam. A cardiac one stays in the half-space."""
    if isinstance(exam, CardiacExam):
        return CardiacResult.of(exam, None).with_edits(ExamEdits(conductor=Usual()))
    return MegResult.of(exam)


def summary(exam):
    return result_of(exam).keys()


def report_of(exam, sections=(), comment=""):
    from isofield.app.kinds.reports import make_report

    kind = kind_named("cardiac" if isinstance(exam, CardiacExam) else "meg")
    return make_report(kind, result_of(exam), comment, sections)


def edits_of(kind, **fields):
    kind = kind_named(kind)
    return ExamEdits().with_own(kind, kind.Edits(**fields))
