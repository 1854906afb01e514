"""SAM on samples that SSS has cleaned and that were then stored coarsely."""

from dataclasses import replace

import mne
import numpy as np
from mne_made import ORIGIN, made_noise, mne_array, mne_fields, mne_info

from isofield.analysis.conductors.sphere import Sphere
from isofield.analysis.inverse.leads import LeadFields
from isofield.analysis.inverse.sam import pseudo_z
from isofield.analysis.sensors.operator import channel_noise
from isofield.analysis.signal.band import Band
from isofield.analysis.signal.signals import signals_in_memory


def test_rounding_is_not_taken_for_the_sensors_noise():
    rng = np.random.default_rng(0)
    array = mne_array()
    source = mne_fields((0.04, 0.01, 0.08), (0, 3e-8, 0)) * rng.normal(size=6000)
    raw = mne.io.RawArray(source + made_noise(rng, 6000), mne_info().copy(), verbose="error")
    exact = mne.preprocessing.maxwell_filter(
        raw, origin=ORIGIN, regularize=None, verbose="error"
    ).get_data()
    step = 0.05 * channel_noise(array, np.arange(306))[:, None]
    leads = LeadFields(array, Sphere(array, 0.08), None, 0.01)

    def image(values, rank):
        signals = replace(signals_in_memory(array, 1000.0, values), sss_rank=rank)
        return pseudo_z(leads, signals, Band(5.0, 200.0)).finding.image.values

    np.testing.assert_allclose(image(np.rint(exact / step) * step, 80), image(exact, None), 0.05)
