"""Names the channels that are still marked bad when a new exam begins."""

from ...widgets.banner import Banner, Level
from ..views.display import Display
from .acquisition import Acquisition

_TOPIC = "old marks"


class OldMarks:
    """A broken sensor stays broken, but its mark must not pass to the next exam unseen."""

    def __init__(self, display: Display, acquisition: Acquisition, banner: Banner) -> None:
        self._display = display
        self._acquisition = acquisition
        self._banner = banner
        self._is_due = False

    def begin_anew(self) -> None:
        self._banner.withdraw(_TOPIC)
        self._is_due = True
        self.mention()

    def mention(self) -> None:
        """Once for each exam, as soon as the instrument is connected."""
        if not self._is_due or self._acquisition.stream is None:
            return
        self._is_due = False
        if names := sorted(self._display.marked):
            text = f"Still marked bad from before this exam: {', '.join(names)}."
            self._banner.say(_TOPIC, Level.NOTE, text, ("Use them again", lambda: self._use(names)))

    def _use(self, names: list[str]) -> None:
        if self._acquisition.stream is not None:
            for name in self._display.marked.intersection(names):
                self._display.toggle_bad(name)
