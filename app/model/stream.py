"""A running source: its device-manager thread and the feed for the panels."""

from collections.abc import Callable

from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.filters import Filters
from ...devices.feed import DisplayFeed
from ...devices.manager import DeviceManager
from ...devices.source import Source


class Stream:
    """Starts at once, and runs until `stop`. `ended` is called on the device's thread."""

    def __init__(
        self,
        source: Source,
        info: StreamInfo,
        filters: Filters,
        ended: Callable[[DeviceManager], object] | None = None,
    ) -> None:
        self.info = info
        self.feed = DisplayFeed(info, filters, source.is_live)
        self.manager = DeviceManager(source, info, ended)
        self.manager.add(self.feed)
        self.manager.start()

    def stop(self) -> None:
        self.manager.stop()
        self.feed.stop()
