"""A body is solved once, and a failing cache only costs time."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from made_surfaces import ball, body

from isofield.analysis.sensors.pickup import Pickup
from isofield.storage.conductors import cache

SKIN = ball(0.09, subdivisions=1, name="Erika Mustermann")
MODEL = body((SKIN, 0.3))


@pytest.fixture(autouse=True)
def solved(tmp_path, monkeypatch):
    """The models that had to be solved, with an empty cache to begin with."""
    monkeypatch.setenv("ISOFIELD_CACHE", str(tmp_path / "cache"))
    models = []
    solve = cache.solve
    monkeypatch.setattr(cache, "solve", lambda *given: models.append(given[0]) or solve(*given))
    return models


def volts(model=MODEL):
    pickup = Pickup.of_coils([]).with_electrodes(SKIN.vertices)
    return cache.prepared(model).lead_field(pickup)(np.array([[0.01, 0, 0.02]]))


def files():
    return sorted(cache.cache_folder().glob("*"))


def test_the_same_geometry_is_solved_once_and_stored_without_names(solved):
    first = volts()
    renamed = body((replace(SKIN, name="other"), 0.3))
    assert (volts(renamed) == first).all()
    assert cache.prepared(renamed).model.compartments[0].surface.name == "other"
    assert len(solved) == 1
    (path,) = files()
    with np.load(path) as stored:
        assert [name for name in stored if stored[name].dtype.kind not in "if"] == ["key"]


def test_any_change_is_solved_anew(solved, monkeypatch):
    first = volts()
    np.testing.assert_allclose(volts(body((SKIN, 0.6))), first / 2, atol=1e-3)
    volts(body((replace(SKIN, vertices=SKIN.vertices * 1.001), 0.3)))
    volts(replace(MODEL, source_bound=ball(0.05)))
    monkeypatch.setattr(cache, "FORMAT_VERSION", cache.FORMAT_VERSION + 1)
    volts()
    assert len(solved) == 5


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:999], lambda b: b[:3000] + b"?" * 8 + b[3008:]]
)
def test_a_damaged_file_is_replaced(solved, damage):
    first = volts()
    (path,) = files()
    path.write_bytes(damage(path.read_bytes()))
    assert (volts() == first).all()
    volts()
    assert len(solved) == 2


def test_a_full_disk_or_an_unusable_folder_only_costs_time(solved, monkeypatch, tmp_path):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", full)
        first = volts()
    assert files() == []
    (tmp_path / "file").touch()
    monkeypatch.setenv("ISOFIELD_CACHE", str(tmp_path / "file"))
    assert (volts() == first).all()


def test_the_file_used_longest_ago_makes_room(solved, monkeypatch):
    volts()
    volts(body((SKIN, 0.4)))
    for path in files():
        os.utime(path, (1, 1))
    monkeypatch.setattr(cache, "MOST_BYTES", 2.5 * files()[0].stat().st_size)
    volts()
    volts(body((SKIN, 0.5)))
    volts()
    assert len(files()) == 2
    assert len(solved) == 3


def test_progress_rises_and_may_cancel(solved):
    def cancel(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cache.prepared(MODEL, cancel)
    assert files() == []
    shares = []
    cache.prepared(MODEL, shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_jobs_that_want_one_body_solve_it_once(solved):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(cache.prepared, [MODEL] * 3))
    assert len(solved) == 1
