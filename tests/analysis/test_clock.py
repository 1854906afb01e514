from datetime import UTC, datetime

import pytest

from isofield.analysis.clock import local_time


class WindowsTime(datetime):
    """Windows cannot look up the local zone before 1970."""

    def astimezone(self, tz=None):
        if self.year < 1970 and (tz is None or self.tzinfo is None):
            raise OSError(22, "Invalid argument")
        return super().astimezone(tz)


@pytest.mark.parametrize("year", [1900, 1925, 1969, 2021])
def test_an_anonymised_date_keeps_its_instant(year):
    shown = local_time(WindowsTime(year, 3, 2, 10, 11, 12, tzinfo=UTC))
    assert shown == datetime(year, 3, 2, 10, 11, 12, tzinfo=UTC)


def test_a_date_without_a_zone_keeps_its_clock_time():
    shown = local_time(WindowsTime(1925, 3, 2, 10, 11, 12))
    assert shown.tzinfo is not None
    assert f"{shown:%Y-%m-%d %H:%M:%S}" == "1925-03-02 10:11:12"
