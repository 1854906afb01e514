import threading

import pytest

from isofield.analysis.errors import InputError
from isofield.app.pool import AnalysisPool


@pytest.fixture
def pool(qapp):
    made = AnalysisPool()
    yield made
    made.close()


def test_only_the_newest_waiting_request_runs_and_off_the_gui_thread(pool, qtbot):
    gate, results = threading.Event(), []
    for number in range(5):
        work = lambda n=number: (gate.wait(), n, threading.current_thread())[1:]  # noqa: E731
        pool.submit("map", work, results.append, pytest.fail)
    gate.set()
    qtbot.waitUntil(lambda: not pool.busy("map"))
    assert [number for number, _ in results] == [0, 4]
    assert threading.main_thread() not in [thread for _, thread in results]


def test_a_cancelled_result_is_dropped_and_other_kinds_do_not_wait(pool, qtbot):
    gate, results = threading.Event(), []
    pool.submit("open", lambda: gate.wait() and "stale", results.append, pytest.fail)
    pool.submit("map", lambda: "map", results.append, pytest.fail)
    qtbot.waitUntil(lambda: results == ["map"])
    pool.cancel("open")
    pool.submit("open", lambda: "fresh", results.append, pytest.fail)
    gate.set()
    qtbot.waitUntil(lambda: not pool.busy("open"))
    assert results == ["map", "fresh"]


def test_bad_input_and_bugs_are_told_apart(pool, qtbot):
    def refuse():
        raise InputError("no such file")

    refusals = []
    with qtbot.waitSignal(pool.crashed) as crash:
        pool.submit("open", refuse, pytest.fail, refusals.append)
        pool.submit("map", lambda: 1 / 0, pytest.fail, pytest.fail)
    qtbot.waitUntil(lambda: bool(refusals))
    assert (crash.args, str(refusals[0])) == (["map"], "no such file")


def test_a_refusal_that_nobody_expects_is_not_swallowed(pool, qtbot):
    def refuse():
        raise InputError("no such folder")

    with qtbot.waitSignal(pool.crashed) as crash:
        pool.submit("disk", refuse, pytest.fail)
    assert crash.args == ["disk"]


def test_a_crash_reaches_only_its_own_job_and_not_a_cancelled_one(pool, qtbot):
    crashes = []
    pool.submit("dropped", lambda: 1 / 0, pytest.fail, crashed=lambda: crashes.append("dropped"))
    pool.cancel("dropped")
    pool.submit("sound", int, lambda _: None, crashed=lambda: crashes.append("sound"))
    pool.submit("map", lambda: 1 / 0, pytest.fail, crashed=lambda: crashes.append("map"))
    qtbot.waitUntil(lambda: not pool._running)
    assert crashes == ["map"]
