"""A study of one stretch of a recording."""

from dataclasses import replace

import numpy as np

from ..exam import Study
from ..shapes import ShapeAverager
from .steady import SteadyStretch, confined


class PartStudy(Study):
    """Shares the samples, the beats' times and the rhythm of the `whole`.

    Only the stretch's beats are fit to average, and only their intervals give the rate and the
    average's length.
    """

    def __init__(self, whole: Study, stretch: SteadyStretch) -> None:
        vars(self).update(vars(whole))
        beats = confined(whole.signals, whole.beats, stretch)
        self.beats = replace(beats, rr_s=np.where(stretch.within, beats.rr_s, np.nan))
        self._unpacked = replace(
            whole._unpacked, template=beats.template, templates=beats.templates, flaws=beats.flaws
        )
        # Those of the whole are bound to its beats.
        for name, value in vars(whole).items():
            if isinstance(value, ShapeAverager):
                setattr(self, name, ShapeAverager(self.beats, self.marked))
