"""A running source: its device-manager thread and the feed for the panels."""

from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.filters import Filters
from ...devices.feed import DisplayFeed
from ...devices.manager import DeviceManager
from ...devices.source import Source


class Stream:
    """Starts at once, and runs until `stop`."""

    def __init__(self, source: Source, info: StreamInfo, filters: Filters) -> None:
        self.info = info
        self.feed = DisplayFeed(info, filters, source.is_live)
        self.manager = DeviceManager(source, info)
        self.manager.add(self.feed)
        self.manager.start()

    def stop(self) -> None:
        self.manager.stop()
        self.feed.stop()
