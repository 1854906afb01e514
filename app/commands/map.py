"""`isofield map`"""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.maps.frame import CREDIBLE_GOF, Component, DipoleOverlay, Method
from ...analysis.maps.mapper import Mapper, Mappers
from ...analysis.maps.picture import MapStyle, make_frame
from ...analysis.maps.poles import axis_angle_deg, find_poles
from ...analysis.sources.dipole import Dipole
from ...storage.files import new_file, refuse_to_overwrite
from ...storage.opening import open_recording
from ..qt import start_qt
from .common import Samples, file_options, print_json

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
    with open_recording(arguments.file, file_options(arguments)) as recording:
        info, samples = recording.info, Samples(recording, arguments, arguments.time)
        array, sample = samples.array, samples.first
        values = samples.read(sample, sample + 1)[:, 0]
    mapper = Mappers(array).get(array.bads, values)
    if left_out := sorted(mapper.array.bads - array.bads):
        samples.notes.append(f"Left out, having no value at this time: {', '.join(left_out)}.")
    component = Component(arguments.component)
    method, field = _map(mapper, values, component, arguments.method)
    dipole = mapper.fitter.fit(values)

    if out is not None:
        with new_file(out, arguments.force) as draft:
            if out.suffix.lower() == ".png":
                style = MapStyle(method, component=component)
                _draw(draft, mapper, values, info.time_of(sample), style, dipole, info.simulated)
            else:
                with draft.open("wb") as file:
                    surface = mapper.surface
                    covered = np.where(surface.inside, field, np.nan)
                    key = "field_t" if component.unit == "T" else "gradient_t_per_m"
                    maps: dict[str, Any] = {key: covered}
                    np.savez(file, x_m=surface.x, y_m=surface.y, **maps)

    samples.tell_notes(dipole.gof if dipole else 1)
    measures, reasons = measure(mapper, values, dipole)
    if arguments.json:
        heading = {
            "file": str(arguments.file),
            "time_s": info.time_of(sample),
            "method": method.value,
        }
        print_json({**heading, **measures, "reasons": reasons})
        return
    print(f"{arguments.file} at {info.time_of(sample):g} s")
    for key, (title, show) in _TEXT.items():
        print(f"  {title:22} {reasons.get(key) or show(measures[key])}")


def _map(
    mapper: Mapper, values: Floats, component: Component, asked: str | None
) -> tuple[Method, Floats]:
    if component is Component.NORMAL:
        method = Method(asked or mapper.methods[0])
        return method, mapper.field(values, method)
    if asked == Method.AKIMA:
        raise InputError("Akima interpolation maps only the normal component. Leave --method out.")
    default = mapper.components.methods(component)[0]
    method = Method(asked or default)
    return method, mapper.components.field(values, component, method)


def measure(
    mapper: Mapper, values: Floats, dipole: Dipole | None
) -> tuple[dict[str, Any], dict[str, str]]:
    """Read from the model map and the fit, whatever is drawn, with the reason for each None."""
    measures: dict[str, Any] = dict.fromkeys(_TEXT)
    field = mapper.model.field(values)
    poles = find_poles(mapper.surface, field)
    if (found := poles.measures) is not None:
        measures.update(
            angle_deg=found.angle_deg, pole_distance_m=found.distance_m, pole_ratio=found.ratio
        )
    if field.any():
        measures["max_current_angle_deg"] = axis_angle_deg(mapper.arrows.strongest(field))
    reasons = dict.fromkeys(_TEXT, poles.withheld)
    if dipole is not None and dipole.gof >= CREDIBLE_GOF:
        measures["offset_m"] = (dipole.position - mapper.surface.centre)[:2].tolist()
    elif dipole is not None:
        reasons["offset_m"] = f"A single dipole explains only {100 * dipole.gof:.0f} % of the map."
    return measures, {key: reason for key, reason in reasons.items() if measures[key] is None}


def _draw(
    path: Path,
    mapper: Mapper,
    values: Floats,
    time_s: float,
    style: MapStyle,
    dipole: Dipole | None,
    simulated: bool,
) -> None:
    application = start_qt(needs_screen=False)
    from ...widgets.fieldmap.picture import MapPicture

    picture = MapPicture(mapper.surface, mapper.array, application.font())
    frame = make_frame(mapper, values, time_s, style, picture.pixel_size)
    overlay = DipoleOverlay(dipole, np.zeros((0, 3))) if dipole else None
    if not picture.draw(frame, overlay, "SIMULATED" * simulated).save(str(path)):
        raise InputError("The picture could not be written. Is the disk full?")
