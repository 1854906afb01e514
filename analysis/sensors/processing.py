"""What active shielding and MaxFilter mean for a file's fields, in words."""

from .stream import StreamInfo

ACTIVE_SHIELDING = (
    "Recorded with internal active shielding: fields are distorted until SSS is applied."
)
SSS_AGAIN = (
    "MaxFilter or another SSS has cleaned these samples already. "
    "SSS again removes little more, and can distort the fields."
)


def processing_notes(info: StreamInfo) -> list[str]:
    notes = [ACTIVE_SHIELDING] if info.active_shielding else []
    if info.sss_rank is not None:
        notes.append(
            "MaxFilter or another SSS has cleaned the samples: "
            f"the field channels hold {info.sss_rank} independent components."
        )
    return notes
