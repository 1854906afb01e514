"""Runs inside the bundle, as `isofield.bundle_probe`: uses what no command reaches."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

import isofield
from isofield.analysis.libraries import scipy_part
from isofield.storage.importers.mri import read_mri

_LIBRARIES = (
    "charset_normalizer",
    "mne_bids",
    "nidaqmx",
    "nptdms",
    "pyxdf",
    "wfdb.processing",
)
_MNE_PARTS = ("beamformer", "channels", "io", "transforms")


def import_everything() -> None:
    scipy_part("signal")
    for module in pkgutil.walk_packages(isofield.__path__, "isofield."):
        if not module.name.endswith(("__main__", "bundle_probe")):
            import_module(module.name)
    for name in _LIBRARIES:
        import_module(name)
    for part in (import_module(f"mne.{name}") for name in _MNE_PARTS):
        for name in getattr(part, "__all__", ()):
            getattr(part, name)


def open_mris(folder: Path) -> None:
    import nibabel

    values = np.random.default_rng(0).random((32, 32, 32), np.float32)
    for kind, name in ((nibabel.Nifti1Image, "head.nii.gz"), (nibabel.MGHImage, "head.mgz")):
        kind(values, np.diag([6.0, 6.0, 6.0, 1.0])).to_filename(folder / name)
        np.testing.assert_array_equal(read_mri(folder / name).values, values)


def transliterate() -> None:
    """The tables are data files, which no import brings along."""
    from anyascii import anyascii

    np.testing.assert_equal(anyascii("Ж王"), "ZhWang")


if __name__ == "__main__":
    import_everything()
    transliterate()
    open_mris(Path(sys.argv[1]))
