"""Dates as the operator's clock shows them."""

from datetime import datetime


def local_time(moment: datetime) -> datetime:
    """In this computer's time zone, in which a naive `moment` is taken to be already."""
    try:
        return moment.astimezone()
    except (OSError, OverflowError, ValueError):
        # Windows knows no zone before 1970, where anonymised dates lie. Today's zone stands in.
        zone = datetime.now().astimezone().tzinfo
    if moment.tzinfo is None:
        return moment.replace(tzinfo=zone)
    try:
        return moment.astimezone(zone)
    except OverflowError:  # The first or last day of the calendar.
        return moment


def date_words(started: datetime | None) -> str:
    """In this computer's time zone."""
    if started is None:
        return "date unknown"
    return f"{local_time(started) if started.tzinfo else started:%Y-%m-%d %H:%M}"
