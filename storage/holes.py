"""What a recording lacks, in words."""

from .recording import Recording
from .spans import span_remarks


def hole_remarks(recording: Recording) -> list[str]:
    """All that an analysis had to do without."""
    # Our own files know what is missing beyond their ends, and from their tables.
    losses: list[str] = getattr(recording, "losses", [])
    return [*losses, *gap_remarks(recording), *span_remarks(recording)]


def gap_remarks(recording: Recording) -> list[str]:
    holes = {"missing": recording.gaps, "damaged in the file": list(recording.damaged.copy())}
    seconds = {
        what: sum(g.length for g in gaps) / recording.info.sfreq for what, gaps in holes.items()
    }
    return [
        f"{_rounded(length)} s of samples are {what}." for what, length in seconds.items() if length
    ]


def _rounded(seconds: float) -> str:
    return f"{seconds:.3g}" if seconds < 999 else f"{seconds:,.0f}"
