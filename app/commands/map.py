"""`isofield map`"""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.errors import InputError
from ...analysis.maps.frame import Component, DipoleOverlay
from ...analysis.maps.picture import MapStyle, make_frame
from ...storage.files import new_file, refuse_to_overwrite
from ...storage.opening import open_recording
from ..cleaning.opening import as_stored
from ..instants.field_map import MappedInstant, map_first
from ..instants.samples import PreparedSamples
from ..qt import start_qt
from .common import file_options, preparation, print_json, tell

_TEXT = {
    "angle_deg": ("Field map angle", lambda value: f"{value:+.1f}°"),
    "pole_distance_m": ("Pole distance", lambda value: f"{1e3 * value:.1f} mm"),
    "pole_ratio": ("Pole ratio", lambda value: f"{value:.2f}"),
    "max_current_angle_deg": ("Maximum current angle", lambda value: f"{value:+.1f}°"),
    "offset_m": ("Source offset x, y", lambda xy: f"{1e3 * xy[0]:+.1f}, {1e3 * xy[1]:+.1f} mm"),
}


def run(arguments: Namespace) -> None:
    out: Path | None = arguments.out
    if out is not None:
        if out.suffix.lower() not in (".png", ".npz"):
            raise InputError("--out must end in .png or .npz.")
        refuse_to_overwrite(out, arguments.force)
    component = Component(arguments.component)
    with open_recording(arguments.file, file_options(arguments)) as raw:
        recording = as_stored(raw, arguments.file)
        samples = PreparedSamples(recording, arguments.time, arguments.time, preparation(arguments))
        found = map_first(samples, component, arguments.method)

    if out is not None:
        with new_file(out, arguments.force) as draft:
            if out.suffix.lower() == ".png":
                _draw(draft, found, component, samples.info.simulated)
            else:
                with draft.open("wb") as file:
                    surface = found.mapper.surface
                    key = "field_t" if component.unit == "T" else "gradient_t_per_m"
                    maps: dict[str, Any] = {key: found.field}
                    np.savez(file, x_m=surface.x, y_m=surface.y, **maps)

    for note in samples.notes:
        tell(note)
    if arguments.json:
        heading = {
            "file": str(arguments.file),
            "time_s": found.time_s,
            "method": found.method.value,
        }
        if samples.stimulus_s:
            heading["latency_s"] = found.time_s - samples.stimulus_s
        print_json({**heading, **found.measures, "reasons": found.reasons})
        return
    print(f"{arguments.file} at {found.time_s:g} s")
    for key, (title, show) in _TEXT.items():
        print(f"  {title:22} {found.reasons.get(key) or show(found.measures[key])}")


def _draw(path: Path, found: MappedInstant, component: Component, simulated: bool) -> None:
    application = start_qt(needs_screen=False)
    from ...widgets.fieldmap.picture import MapPicture

    mapper = found.mapper
    style = MapStyle(found.method, component=component)
    picture = MapPicture(mapper.surface, mapper.array, application.font())
    frame = make_frame(mapper, found.values, found.time_s, style, picture.pixel_size)
    overlay = DipoleOverlay(found.dipole, np.zeros((0, 3))) if found.dipole else None
    if not picture.draw(frame, overlay, "SIMULATED" if simulated else "").save(str(path)):
        raise InputError("The picture could not be written. Is the disk full?")
