"""From a patient's files to a checked and solved choice. It needs no Qt, and runs in the pool."""

from collections.abc import Sequence
from pathlib import Path

from ...analysis.bodies.placing import Placing, checked_gaps, gaps_in_words, heart_under_array
from ...analysis.bodies.torso_cloud import fit_to_cloud
from ...analysis.conductors.choice import OwnSurfaces
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.sensors.operator import SpatialOperator
from ...analysis.sensors.stream import StreamInfo
from ...storage.conductors.chosen import conductor_of
from ...storage.conductors.clouds import read_cloud
from ...storage.conductors.meshes import read_own_surfaces
from ...storage.conductors.toml_file import read_conductor_toml


def from_surfaces(
    parts: Sequence[tuple[Path, float]],
    organs: Sequence[Path],
    unit: str | None,
    placing: Placing | None,
    info: StreamInfo,
    progress: Progress,
) -> OwnSurfaces:
    """`parts` are files with their conductivities in S/m, and `organs` those of the ventricles."""
    if not parts:
        raise InputError("Add the thorax's surface first.")
    if len(organs) > 1:
        raise InputError(f"Only one file can have the role Ventricles, not {len(organs)}.")
    if unit is None:
        raise InputError("Choose the files' unit: they do not state it.")
    progress(0.0)
    own = read_own_surfaces(parts, unit, organs[0] if organs else None)
    if placing is not None:
        body = heart_under_array(own.body_model(), placing, info.array)
        notes = (*own.notes, "They were placed by the heart, not by a measurement of the skin.")
        own = OwnSurfaces.of(body, own.source, notes=notes)
    return _with_gaps(own, info, progress)


def from_toml(path: Path, info: StreamInfo, progress: Progress) -> OwnSurfaces:
    progress(0.0)
    return _with_gaps(read_conductor_toml(path), info, progress)


def from_cloud(path: Path, unit: str | None, info: StreamInfo, progress: Progress) -> OwnSurfaces:
    progress(0.0)
    notes: list[str] = []
    points = read_cloud(path, unit, notes)
    progress(0.0)
    fit = fit_to_cloud(points, info.array)
    notes += [
        f"The chest is {1e3 * fit.size.width_m:.0f} mm wide and {1e3 * fit.size.depth_m:.0f} mm "
        f"deep. {100 * fit.left_out:.0f} % of the points are not on it.",
        gaps_in_words(fit.gaps_m, info.array),
        *fit.cautions,
    ]
    own = OwnSurfaces.of(fit.model, path.name, fit.misfit_m, tuple(notes))
    _solve(own, info, progress)
    return own


def _with_gaps(own: OwnSurfaces, info: StreamInfo, progress: Progress) -> OwnSurfaces:
    gaps = checked_gaps(own.body_model(), info.array)
    _solve(own, info, progress)
    return own.model_copy(update={"notes": (*own.notes, gaps_in_words(gaps, info.array))})


def _solve(own: OwnSurfaces, info: StreamInfo, progress: Progress) -> None:
    """So that open surfaces, or sensors inside the body, never replace a model that works."""
    conductor_of(own, info, progress).lead_field(SpatialOperator(info.array).pickup)
