"""The sample files of one WFDB record or segment, decoded by the wfdb package."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from .wfdb_header import WfdbHeader

# Compressed formats have no fixed size.
_BYTES_PER_SAMPLE: dict[str, int | Fraction] = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": Fraction(3, 2), "310": Fraction(4, 3), "311": Fraction(4, 3)},
}


def count_frames(header: WfdbHeader, announced: int, notes: list[str]) -> int:
    """Refuses files that hold fewer than `announced`. With 0, they say how many there are."""
    held = []
    for name in dict.fromkeys(signal.file_name for signal in header.signals):
        path = header.path.with_name(name)
        if not path.is_file():
            raise InputError(
                f"{header.path.name} needs its samples in {name}, which is not beside it."
            )
        signals = [signal for signal in header.signals if signal.file_name == name]
        if signals[0].format not in _BYTES_PER_SAMPLE:
            continue
        frame = sum(s.per_frame for s in signals) * _BYTES_PER_SAMPLE[signals[0].format]
        size = max(path.stat().st_size - signals[0].offset, 0)
        held.append(size // frame)
        if size < int(frame * announced):
            raise InputError(
                f"{name} is cut short: it holds {held[-1]} of the "
                f"{announced} samples that {header.path.name} announces."
            )
    if announced:
        return announced
    if not min(held, default=0):
        raise InputError(f"{header.path.name} describes no samples.")
    notes.append("The header gives no length; it was taken from the size of the sample files.")
    return min(held)


def read_signals(header: WfdbHeader, n_frames: int, picks: Sequence[int]) -> list[Floats]:
    """Each picked signal at its own rate and in its own unit, with NaN where it is invalid."""
    from wfdb import Record

    # The public readers take no header but one that they have parsed themselves.
    from wfdb.io._signal import _rd_segment

    signals = header.signals
    picked = [signals[index] for index in picks]
    try:
        counts = _rd_segment(
            file_name=[signal.file_name for signal in signals],
            dir_name=str(header.path.absolute().parent),
            pn_dir=None,
            fmt=[signal.format for signal in signals],
            n_sig=len(signals),
            sig_len=n_frames,
            byte_offset=[signal.offset for signal in signals],
            samps_per_frame=[signal.per_frame for signal in signals],
            skew=[signal.skew for signal in signals],
            init_value=[signal.first_value for signal in signals],
            sampfrom=0,
            sampto=n_frames,
            channels=list(picks),
            ignore_skew=False,
        )
        record = Record(
            e_d_signal=counts,
            n_sig=len(picked),
            fmt=[signal.format for signal in picked],
            adc_gain=[signal.gain for signal in picked],
            baseline=[signal.baseline for signal in picked],
        )
        values = zip(record.dac(expanded=True), picked, strict=True)
        return [np.reshape(row, n_frames * signal.per_frame) for row, signal in values]
    except (OSError, MemoryError):
        raise
    except Exception as error:  # The package raises all kinds.
        name = header.path.name
        raise InputError(f"{name} is not a valid WFDB record, or is damaged.") from error
