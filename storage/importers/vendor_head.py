"""What a vendor's file says about the head: its coils' frequencies and its digitised points."""

from typing import Any

import numpy as np
from mne.io.constants import FIFF

from ...analysis.head.values import Digitisation

_PROBED_SAMPLES = 7
_FIDUCIALS = (FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_RPA)


def driven_coils_hz(raw: Any) -> tuple[float, ...]:
    """The coils that were on for most of the recording, not only for a fit before it."""
    info = raw.info
    system = raw.info["hpi_subsystem"]
    if not (system and info["hpi_meas"]):
        return ()
    # Artemis has no status channel: there, a coil's bits themselves say that it is on.
    status = np.array([-1])
    if name := system.get("event_channel"):
        if name not in raw.ch_names or not raw.n_times:
            return ()
        probed = np.linspace(0, raw.n_times, _PROBED_SAMPLES + 2)[1:-1].astype(int).tolist()
        status = np.array([raw.get_data([name], i, i + 1)[0, 0] for i in probed]).astype(int)
    bits = {
        number: int(coil["event_bits"][0])
        for number, coil in enumerate(system.get("hpi_coils", ()), 1)
        if len(coil.get("event_bits", ()))
    }
    driven = [
        float(coil.get("coil_freq") or 0)
        for coil in info["hpi_meas"][-1].get("hpi_coils", ())
        if np.mean(status & bits.get(coil.get("number"), 0) != 0) > 0.5
    ]
    return tuple(dict.fromkeys(hz for hz in driven if 0 < hz < info["sfreq"] / 2))


def digitisation_from_mne(info: Any) -> Digitisation | None:
    """None without all three fiducials. EEG electrodes lie on the scalp, and count as its shape."""
    points = [
        point
        for point in info["dig"] or ()
        if point["coord_frame"] == FIFF.FIFFV_COORD_HEAD and np.isfinite(point["r"]).all()
    ]

    def of_kind(*kinds: int) -> list[Any]:
        return [point for point in points if point["kind"] in kinds]

    cardinal = {point["ident"]: point["r"].tolist() for point in of_kind(FIFF.FIFFV_POINT_CARDINAL)}
    if not cardinal.keys() >= set(_FIDUCIALS):
        return None
    nasion, left, right = (cardinal[ident] for ident in _FIDUCIALS)
    scalp = of_kind(FIFF.FIFFV_POINT_EXTRA, FIFF.FIFFV_POINT_EEG)
    return Digitisation(
        fiducials_m=(nasion, left, right),
        coils_m=tuple(point["r"].tolist() for point in of_kind(FIFF.FIFFV_POINT_HPI)),
        shape_m=tuple(point["r"].tolist() for point in scalp if point["r"].any()),
    )
