"""Keeps the map, the 3D view and the positioning target supplied from the analysis pool."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QObject

from ...analysis.arrays import Floats
from ...analysis.beats.guidance import LISTENING
from ...analysis.beats.listen import BeatSearch
from ...analysis.beats.recent import Peak
from ...analysis.bodies.scene import Anatomy, build_anatomy
from ...analysis.errors import InputError
from ...analysis.maps.frame import CREDIBLE_GOF, DipoleOverlay, MapFrame
from ...analysis.maps.mapper import Mapper
from ...analysis.maps.picture import make_frame, peak_of
from ...analysis.maps.surface import why_no_map
from ...analysis.sensors.array import SensorArray
from ...analysis.signal.display import DisplayRate, Stretch
from ...widgets.body3d.panel import BodyPanel
from ...widgets.fieldmap.panel import Hold, MapPanel
from ...widgets.positioning import PositioningPanel
from ..model.console import ConsoleModel
from ..model.overlays import HeldMap
from .beat_watch import BeatWatch
from .body_fits import BodyFit, BodyFits, usual_caption
from .map_memory import RecentPeaks, Strongest, Trail, strongest_of
from .mapper_supply import MapperSupply

# Within a fast response, the map's time needs more digits.
_BRIEF_S = 0.1


@dataclass(frozen=True, eq=False)
class _Instant:
    """Values that are held in place of the stream's have a `caption`."""

    values: Floats
    time_s: float
    hold: Hold | None
    caption: str | None = None


class FieldViews(QObject):
    def __init__(
        self,
        model: ConsoleModel,
        field_map: MapPanel,
        body: BodyPanel,
        positioning: PositioningPanel,
    ) -> None:
        super().__init__()
        self._model = model
        self._pool = model.pool
        self._map = field_map
        self._body = body
        self._positioning = positioning
        self._supply = MapperSupply(model.pool, self._prepared, self._say)
        self._beats = BeatWatch(model, field_map, positioning, self._supply)
        self.body_fits = BodyFits(model, self._restyle)
        self._mapper: Mapper | None = None
        self._drawn_by: Mapper | None = None
        self._anatomy: Anatomy | None = None
        self._instant: _Instant | None = None
        self._held: _Instant | None = None
        self._sphere: Floats | None = None
        self._peaks = RecentPeaks()
        self._trail = Trail()
        self._hold = Hold.STREAM
        self._flowing = True
        # An averaged beat is not searched for beats.
        self.listens = True
        self._least = Strongest()
        self._baseline: Floats | float = 0.0
        field_map.changed.connect(self._restyle)
        field_map.canvas.bad_toggled.connect(model.view.toggle_bad)
        model.view.bads_changed.connect(lambda: self._supply.set_bads(model.view.array.bads))
        model.overlays.sphere_centre.changed.connect(self._set_sphere)
        model.overlays.body_model.changed.connect(self._rebuild_anatomy)
        model.overlays.surface_values.changed.connect(body.show_surface_values)
        model.overlays.held_map.changed.connect(self._hold_map)

    @property
    def frame(self) -> MapFrame | None:
        """The map on the screen."""
        return self._map.canvas.frame

    @property
    def wants_beats(self) -> bool:
        """The 3D torso follows the heart, too."""
        return self.listens and self._mapper is not None and self._model.hints.follows_heartbeats

    def set_source(self, array: SensorArray, absent: str = "") -> None:
        """`absent` says why there is no source at all."""
        self._pool.cancel("anatomy", "map", "beats")
        self._mapper = None
        self._drawn_by = None
        self._anatomy = None
        self.body_fits.stop()
        self._instant = None
        self._held = None
        self._sphere = None
        self._baseline = 0.0
        self._peaks = RecentPeaks()
        self._trail.clear()
        self._map.set_scene(None)
        self._model.overlays.heart_position.set(None)
        if reason := absent or why_no_map(array):
            self._map.offer((), None)
            self._say(InputError(reason))
        else:
            self._map.canvas.show_message("Preparing the map…", final=False)
            self._body.show_message("")
            self._positioning.show_guidance(LISTENING)
        self._supply.start(array, has_map=not reason)

    def set_array(self, array: SensorArray) -> None:
        """The same sensors, cleaned otherwise. The map runs on meanwhile."""
        self._supply.set_array(array)

    def _set_sphere(self, origin: Floats | None) -> None:
        """Where the head's sphere now is, in the array's frame. The map runs on meanwhile."""
        self._sphere = origin
        # The first map must not wait for this. The meshes, which follow it, call again.
        if origin is not None and self._anatomy is not None:
            self._supply.set_sphere(origin)

    def _hold_map(self, wanted: HeldMap | None) -> None:
        held = _Instant(wanted.values, wanted.time_s, None, wanted.caption) if wanted else None
        if (held is None) != (self._held is None):
            self._pool.cancel("map")
        if held is None or self._held is None or held.caption != self._held.caption:
            self._trail.clear()
        if held is not None or self._held is not None:
            self._held = held
            self._restyle()

    def show_instant(self, values: Floats, time_s: float, flowing: bool) -> None:
        """The newest sample of a stream, or the one under the cursor."""
        self._flowing = flowing
        if not flowing:
            self._show(_Instant(values, time_s, None))
        elif self._map.hold is Hold.STREAM:
            self._show(_Instant(values, time_s, Hold.STREAM))

    def show_beats(self, recent: Callable[[], Stretch], rate: DisplayRate, live: bool) -> None:
        """`recent` is called by a worker, and gives the last seconds."""
        self._beats.look(
            recent, rate.sfreq, live, lambda *found: self._take_beats(rate, live, *found)
        )

    def scale_to(self, values: Floats | None) -> None:
        """Keep the automatic scale at the strongest instant of (channels, times); None frees it."""
        self._least = Strongest()
        if values is not None and self._mapper is not None:
            self._least = strongest_of(self._mapper, values, self._map.map_style.method)

    def show_no_signal(self) -> None:
        """The last guidance must not stand while the patient can move unseen."""
        self._pool.cancel("beats")
        if self.wants_beats:
            self._beats.withdraw(InputError("No samples are arriving."))

    def _take_beats(
        self, rate: DisplayRate, live: bool, search: BeatSearch, r_peak: Strongest
    ) -> None:
        beats = search.beats
        # Frames can miss the R peak, and the scale must not.
        self._peaks.add(r_peak)
        # A paused instrument keeps the baseline of the moment at which it was paused.
        if self._flowing or not live:
            self._baseline = beats.baseline if beats else 0.0
        if not self._flowing and not live:
            self._restyle()
        elif self._flowing and (hold := self._map.hold) is not Hold.STREAM:
            peak = (beats.r_peak if hold is Hold.R_PEAK else beats.t_peak) if beats else None
            self._show_held(peak, hold, search.start, rate)

    def _show_held(self, peak: Peak | None, hold: Hold, start: int, rate: DisplayRate) -> None:
        if peak is None:
            self._instant = None
            self._no_map(InputError(f"There is no heartbeat whose {hold} could be held."))
            return
        time_s = rate.time_of(start + peak.sample)
        shown = self._instant
        if shown is None or shown.hold is not hold or abs(time_s - shown.time_s) > 0.1:
            self._show(_Instant(peak.values, time_s, hold))

    def _prepared(self, mapper: Mapper) -> None:
        before = self._mapper
        self._mapper = mapper
        if before is not None and before.array.bads == mapper.array.bads:
            self._trail.clear()
            self._restyle()
            return
        # A channel that has just been left out may have set the scale.
        self._pool.cancel("map", "beats")
        self._peaks = RecentPeaks()
        self._map.set_scene((mapper.surface, mapper.array))
        if before is None:
            follows_beats = self._model.hints.follows_heartbeats
            self._map.offer(mapper.methods, mapper.array.body, follows_beats)
            self._map.dipole.setEnabled(self._model.hints.is_current)
            if not follows_beats:
                self._beats.withdraw(InputError("This exam is not positioned by the heartbeat."))
            self._model.view.sensor_xy.set(mapper.surface.sensor_xy)
        self._restyle()
        if self._anatomy is not None:
            self._built(self._anatomy)

    def _build_anatomy(self, mapper: Mapper) -> None:
        body_model = self._model.overlays.body_model.value
        hides_heart = mapper.array.heart_is_signal and not self._model.hints.is_current

        def work() -> Anatomy:
            anatomy = build_anatomy(mapper.array, mapper.surface, body_model)
            return replace(anatomy, organ=None, imaged=None) if hides_heart else anatomy

        self._pool.submit(
            "anatomy", work, self._built, lambda error: self._body.show_message(str(error))
        )

    def _rebuild_anatomy(self) -> None:
        if self._mapper is not None and self._drawn_by is not None:
            self._build_anatomy(self._mapper)

    def _built(self, anatomy: Anatomy) -> None:
        assert self._mapper is not None
        first = self._anatomy is None
        self._anatomy = anatomy
        if first:
            self._set_sphere(self._sphere)
        canvas = self._map.canvas
        body = self._body
        body.set_scene(self._mapper.array, self._mapper.surface, anatomy)
        body.show_frame(canvas.frame and canvas.frame.in_tesla)
        body.show_dipole(canvas.dipole)
        if self._drawn_by is not None:
            self.body_fits.serve(self._drawn_by)

    def _restyle(self) -> None:
        if self._hold is not self._map.hold:
            self._hold = self._map.hold
            self._trail.clear()
        if (instant := self._held or self._instant) is not None:
            self._draw(instant)

    def _show(self, instant: _Instant) -> None:
        self._instant = instant
        if self._held is None:
            self._draw(instant)

    def _draw(self, instant: _Instant) -> None:
        panel = self._map
        if self._mapper is None:
            return
        mappers = self._supply.mappers
        bads = self._mapper.array.bads
        style = panel.map_style
        size = panel.pixel_size
        with_dipole = panel.dipole.isChecked() and self._model.hints.is_current
        body_fit = self.body_fits.ready
        self._supply.style = style
        recent = (instant.hold is Hold.STREAM and self._peaks.largest) or self._least

        # A held peak is already referred to its own beat's baseline.
        values = instant.values - (self._baseline if instant.hold in (None, Hold.STREAM) else 0)
        if instant.caption is not None:
            values = instant.values
            recent = Strongest()

        def work() -> tuple[Mapper, MapFrame, DipoleOverlay | None]:
            mapper = mappers.get(bads, values)
            frame = make_frame(mapper, values, instant.time_s, style, size, *recent)
            return mapper, frame, _fit(mapper, body_fit, values) if with_dipole else None

        self._pool.submit(
            "map", work, lambda made: self._made(instant, values, *made), self._no_map
        )

    def _made(
        self,
        instant: _Instant,
        values: Floats,
        mapper: Mapper,
        frame: MapFrame,
        fit: DipoleOverlay | None,
    ) -> None:
        assert self._mapper is not None
        held = instant.hold in (Hold.R_PEAK, Hold.T_PEAK)
        overlay = self._trail.follow(fit, frame.time_s, held) if fit else None
        if instant.caption is None:
            peak = peak_of(self._mapper.surface, (frame.normal or frame).field)
            self._peaks.add(Strongest(peak, values))
        caption = instant.caption or (str(instant.hold) if held else "")
        if self._model.hints.is_fast and not caption and abs(frame.time_s) < _BRIEF_S:
            caption = f"{1e3 * frame.time_s:.2f} ms"
        self._map.show_frame(frame, overlay, caption)
        self._body.show_frame(frame.in_tesla)
        self._body.show_dipole(overlay)
        self._drawn_by = mapper
        # The first map waits for no meshes, and neither waits for the body model.
        if self._anatomy is not None:
            self.body_fits.serve(mapper)
        elif not self._pool.busy("anatomy"):
            self._build_anatomy(self._mapper)

    def _no_map(self, error: InputError) -> None:
        self._map.canvas.show_message(str(error))
        self._body.show_frame(None)
        self._body.show_dipole(None)

    def _say(self, error: InputError) -> None:
        """There is no map at all, until the source or its bad channels change."""
        self._pool.cancel("anatomy", "map", "beats")
        self._mapper = None
        self._map.canvas.show_message(str(error))
        self._body.show_message(str(error))
        self._beats.withdraw(error)


def _fit(mapper: Mapper, body_fit: BodyFit | None, values: Floats) -> DipoleOverlay | None:
    """In the chosen body, or in the map's own conductor until that is ready for these channels."""
    if body_fit is not None and body_fit.mapper is not mapper:
        body_fit = None
    dipole = (body_fit or mapper).fitter.fit(values, CREDIBLE_GOF - 0.15)
    if dipole is None:
        return None
    no_trail = np.zeros((0, 3))
    if body_fit is None:
        return DipoleOverlay(dipole, no_trail, usual_caption(mapper))
    at_bound = body_fit.is_at_bound(dipole.position)
    off_heart = dipole.gof >= CREDIBLE_GOF and body_fit.is_off_heart(dipole.position)
    return DipoleOverlay(dipole, no_trail, body_fit.caption, at_bound, off_heart)
