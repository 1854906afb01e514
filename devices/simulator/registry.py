"""Finds the simulated patient for a profile, among ours and those of other packages."""

import logging
from importlib import import_module
from importlib.metadata import entry_points
from pkgutil import iter_modules

from ...analysis.errors import InputError
from . import subjects
from .subject import Setup, Subject

log = logging.getLogger(__name__)
GROUP = "isofield.subjects"


def make_subject(setup: Setup) -> Subject:
    """The subject of the profile's exam, or else of its body. `InputError` says why not."""
    exam = setup.instrument.exam
    body = setup.instrument.profile.body
    own = {
        module.name: import_module(f"{subjects.__name__}.{module.name}").SUBJECT
        for module in iter_modules(subjects.__path__)
    }
    if not exam:
        exam = next((name for name, found in own.items() if found.body is body), "")
    if not exam:
        raise InputError(f"There is no simulated patient for the {body}.")
    subject: Subject = own[exam](setup) if exam in own else _from_plugin(exam, setup)
    if subject.body not in (None, body):
        raise InputError(
            f"The simulated patient for the exam {exam} needs sensors over the {subject.body}, "
            f"and these are over the {body}."
        )
    return subject


def _from_plugin(exam: str, setup: Setup) -> Subject:
    entry = next(iter(entry_points(group=GROUP, name=exam)), None)
    if entry is None:
        raise InputError(f"There is no simulated patient for the exam {exam}.")
    try:
        subject = entry.load()(setup)
    except Exception as error:
        # Another package's code may fail in any way.
        log.warning("The simulated patient for %s failed to load", exam, exc_info=True)
        raise InputError(
            f"The simulated patient for the exam {exam} failed to load: {error!r}."
        ) from error
    if not isinstance(subject, Subject):
        raise InputError(f"The simulated patient for the exam {exam} is not a Subject.")
    return subject
