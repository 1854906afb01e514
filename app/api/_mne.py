"""To and from MNE-Python's objects."""

from typing import TYPE_CHECKING

from ...analysis.libraries import load_mne, scipy_part
from ._errors import public_errors, reworded
from ._recording import Recording, described, using

if TYPE_CHECKING:
    import mne


def from_mne(instance: "mne.io.BaseRaw | mne.Evoked", /) -> Recording:
    """A recording of a copy of a `Raw` or an `Evoked`. A `Raw`'s times begin at 0 s."""
    scipy_part("signal")  # Under its lock, before MNE-Python imports it unguarded.
    from ...storage.importers import vendor
    from ._opened import Opened

    with public_errors():
        return described(Opened(vendor.from_mne(instance)))


def to_mne(recording: Recording) -> "tuple[mne.io.BaseRaw | mne.Evoked, tuple[str, ...]]":
    """The stored samples in memory, and notes on what MNE-Python could not be given.

    An average becomes an `Evoked`, and anything else a `Raw`.
    """
    from ...storage.exporters.to_mne import Conversion

    with using(recording) as opened:
        conversion = Conversion(opened.marked())
        if recording.n_averaged is not None:
            return conversion.evoked(), reworded(conversion.notes)
        # MNE-Python's own class, which can be copied and pickled and outlives the file.
        lazy = conversion.raw()
        raw = load_mne().io.RawArray(lazy.get_data(verbose="error"), lazy.info, verbose="error")
    raw.set_annotations(lazy.annotations, emit_warning=False, verbose="error")
    return raw, reworded(conversion.notes)
