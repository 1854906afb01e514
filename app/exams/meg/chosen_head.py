"""Gives an analysed exam the conductor and the channels that were chosen for it."""

from dataclasses import replace

from ....analysis.conductors.choice import ConductorChoice, Usual
from ....analysis.conductors.interface import Conductor
from ....analysis.conductors.usual import conductor_for
from ....analysis.errors import InputError
from ....analysis.exams.meg.edits import MegEdits
from ....analysis.exams.meg.head_model import HeadModel
from ....analysis.exams.meg.values import MegExam
from ....analysis.head.placement import lacks_head_position
from ....analysis.head.shape import is_anchored
from ....analysis.progress import Progress
from ....analysis.sensors.array import SensorArray
from ....analysis.sensors.operator import Channels, channel_choices
from ....analysis.sensors.stream import StreamInfo
from ....storage.conductors.head import head_conductor, why_not_channels

_ONLY_TRACKED = (
    "The file's header gives no head position, so the field map keeps the sphere. "
    "Dipoles, Spikes and Imaging use the model if the head's coils are found."
)


def conductor_for_views(
    choice: ConductorChoice, info: StreamInfo, edits: MegEdits, progress: Progress
) -> Conductor:
    """For the field map and the 3D view, which show the sensors where the header has them."""
    array = info.array
    digitisation = edits.digitisation or info.digitisation
    channels = _usual_channels(array)
    is_placed = not lacks_head_position(info)
    if channels.has_meg and not is_placed and info.head_coils_hz and is_anchored(digitisation):
        raise InputError(_ONLY_TRACKED)
    conductor = head_conductor(choice, channels, array, digitisation, is_placed, progress)[0]
    return conductor or conductor_for(array)


def _usual_channels(array: SensorArray) -> Channels:
    return next(iter(channel_choices(array)), Channels.MEG)


def with_head(
    exam: MegExam, choice: ConductorChoice, channels: str | None, progress: Progress
) -> MegExam:
    """`channels` None means MEG, if there is any. A model that does not suit is a remark."""
    array = exam.array
    head = HeadModel(
        choice,
        Channels(channels or _usual_channels(array)),
        why_no_eeg=why_not_channels(choice, Channels.EEG, array),
    )
    if isinstance(choice, Usual) and head.channels is Channels.MEG:
        return replace(exam, head=head)
    try:
        conductor, match = head_conductor(
            choice, head.channels, array, exam.digitisation, exam.head_is_placed, progress
        )
    except InputError as error:
        remark = f"No source is placed in {head.words}. {error}"
        head = replace(head, refusal=str(error))
        return replace(exam, head=head, remarks=(*exam.remarks, remark))
    head = replace(head, prepared=conductor, match=match)
    return replace(exam, head=head, remarks=(*exam.remarks, *match.warnings))
