"""What the operator has chosen for a MEG exam. Stored, so fields may only be added."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field

from ..head.values import Digitisation

_Positive = Annotated[float, Field(gt=0)]


class _Choices(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def changed(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class EpochPlan(_Choices):
    """How trials are cut and judged, live and in review.

    `trigger` names a channel; empty is the markers, and None whatever has events. `delay_s` is
    from the trigger to the stimulus. A trial is rejected above a peak-to-peak limit, given for
    channels in T and in T/m. `names` are the operator's, by the events' labels.
    """

    trigger: str | None = None
    delay_s: float = 0.0
    before_s: _Positive = 0.1
    after_s: _Positive = 0.4
    high_pass_hz: _Positive | None = 1.0
    low_pass_hz: _Positive | None = 100.0
    reject_t: _Positive | None = 8e-12
    reject_t_per_m: _Positive | None = 4e-10
    names: dict[str, str] = {}


class KeptFit(_Choices):
    """A fit for the report: `count` dipoles over an interval of a condition's average."""

    condition: str
    start_s: float
    stop_s: float
    count: int = 1


class MegEdits(_Choices):
    """Trials and spikes are named by their times. None means what the file or the default gives.

    `noise_file` is an empty-room recording or a covariance. `head_to_mri` is a 4×4 transform to
    the MRI's scanner frame (RAS, metres), in which `mri_fiducials_m` were marked.
    `conduction_s` has the interval of a spine exam's fit, by condition.
    """

    plan: EpochPlan | None = None
    dropped_s: tuple[float, ...] = ()
    kept_s: tuple[float, ...] = ()
    spikes_s: tuple[float, ...] = ()
    least_spike_gof: Annotated[float, Field(ge=0, le=1)] = 0.7
    correct_movement: bool = False
    digitisation: Digitisation | None = None
    noise_file: str | None = None
    fits: tuple[KeptFit, ...] = ()
    mri_file: str | None = None
    mri_sha256: str | None = None
    mri_fiducials_m: dict[str, tuple[float, float, float]] = {}
    head_to_mri: tuple[tuple[float, ...], ...] | None = None
    conduction_s: dict[str, tuple[float, float]] = {}
