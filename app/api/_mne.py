"""To and from MNE-Python's objects."""

from typing import TYPE_CHECKING

from ...analysis.libraries import scipy_part
from ._errors import public_errors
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


def to_mne(recording: Recording) -> "mne.io.BaseRaw | mne.Evoked":
    """The samples as stored: an `Evoked` for an average, and else a `Raw`."""
    scipy_part("signal")
    from ...storage.exporters import to_mne as exporter

    with using(recording) as opened:
        return exporter.to_mne(opened.raw())
