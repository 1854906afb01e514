"""The field and ECG channels that fail for too much of a recording to be averaged."""

from collections import Counter

import numpy as np

from ..arrays import Floats, runs
from ..sensors.array import Kind
from ..sensors.stream import StreamInfo
from ..signal.health import ChannelCheck, Fault

_HEALTH_WINDOW_S = 2.0
# A briefer fault costs a few beats, which is better than losing the channel.
_FAILED_SHARE = 0.2


def failed_leads(info: StreamInfo, values: Floats) -> dict[str, Fault]:
    """By name, in raw SI `values` (channels, times) that are NaN in gaps."""
    check = ChannelCheck(info, live=False)
    step = max(round(_HEALTH_WINDOW_S * info.sfreq), 64)
    # Within each unbroken run, or frequent holes would leave no window to judge.
    unbroken = runs(np.asarray(np.isfinite(values).any(axis=0))).tolist()
    found = [
        check.faults(values[:, first : min(first + step, stop)])
        for start, stop in unbroken
        for first in range(start, stop, step)
        if len(unbroken) == 1 or stop - first >= step // 4
    ]
    counts = Counter(name for faults in found for name in faults)
    last = {name: fault for faults in found for name, fault in faults.items()}
    leads = {info.array.names[row] for row in info.array.good_picks(Kind.FIELD, Kind.ECG)}
    return {
        n: last[n]
        for n, count in counts.items()
        if n in leads and count > _FAILED_SHARE * len(found)
    }
