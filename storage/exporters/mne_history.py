"""Tells MNE-Python of active shielding and of SSS, so that neither is forgotten or done twice."""

import math
from copy import deepcopy
from typing import Any

import numpy as np

from ...analysis.sensors.stream import StreamInfo

# The rest of a record names people, computers and dates.
_KEPT = ("sss_info", "max_st", "sss_cal")
_USUAL_ORDER = 8
_NO_DATE = 2**31 - 1


def add_history(info: Any, stream: StreamInfo, original: Any, notes: list[str]) -> None:
    """`info` and `original`, if there is one, are the `Info` of the copy and of its source."""
    records = [] if stream.sss_rank is None else _records(original)
    if stream.sss_rank is not None and not any(r["max_info"]["sss_info"] for r in records):
        records = [_record_of_rank(stream.sss_rank)]
        notes.append(
            f"The history says that SSS left {stream.sss_rank} components. Only that count is "
            "known: the order and the list of components there stand in for it."
        )
    if stream.active_shielding:
        notes.append("Recorded with active shielding: MNE-Python needs allow_maxshield=True.")
    with info._unlock():
        info["proc_history"] = records
        if stream.active_shielding:
            info["maxshield"] = True


def _records(original: Any) -> list[dict[str, Any]]:
    history = original["proc_history"] if original else []
    found = (record.get("max_info") or {} for record in history)
    return [_record({key: deepcopy(parts.get(key, {})) for key in _KEPT}) for parts in found]


def _record_of_rank(rank: int) -> dict[str, Any]:
    """MNE-Python takes the rank from the inner order and the components that were kept."""
    order = max(math.ceil(math.sqrt(rank + 1)) - 1, _USUAL_ORDER)
    components = (np.arange((order + 1) ** 2 - 1) < rank).astype(np.int32)
    return _record({"sss_info": {"in_order": order, "components": components, "nfree": rank}})


def _record(parts: dict[str, Any]) -> dict[str, Any]:
    empty: dict[str, Any] = {key: {} for key in (*_KEPT, "sss_ctc")}
    return {
        # MNE-Python cannot change the date of a file whose records lack these two.
        "block_id": {"version": 0, "machid": np.zeros(2, np.int32), "secs": 0, "usecs": _NO_DATE},
        "date": (0, _NO_DATE),
        "creator": "SSS, before the export by Isofield",
        "max_info": empty | parts,
    }
