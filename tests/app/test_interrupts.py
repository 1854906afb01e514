"""Commands stop when they are told to, and leave nothing behind."""

import os
import signal
import subprocess
import time

import psutil
import pytest

from isofield.app.interrupts import STOP_SIGNALS, stopping_on_signals
from support import ISOFIELD, simulate_file, wait_for

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Sends POSIX signals")


@pytest.fixture(autouse=True)
def signals_as_in_a_terminal():
    """A test run in the background, or under nohup, inherits ignored signals."""
    before = {number: signal.signal(number, signal.default_int_handler) for number in STOP_SIGNALS}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


class SignalsWhenFreed:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)


def work(seconds):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(0.001)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupt_that_a_finaliser_drops_is_raised_again():
    finished = False
    with pytest.raises(KeyboardInterrupt), stopping_on_signals():
        SignalsWhenFreed()
        work(20)
        finished = True
    assert not finished


def test_an_interrupt_that_a_library_turns_into_its_own_error_still_counts():
    with pytest.raises(KeyboardInterrupt), stopping_on_signals():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None


def test_tidying_is_not_cut_short_by_a_second_signal():
    tidied = False
    with pytest.raises(KeyboardInterrupt), stopping_on_signals():
        try:
            signal.raise_signal(signal.SIGHUP)
        finally:
            signal.raise_signal(signal.SIGHUP)
            work(0.1)
            tidied = True
    assert tidied


def test_nohup_is_respected_and_handlers_are_put_back():
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with stopping_on_signals():
        signal.raise_signal(signal.SIGHUP)
    assert signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    assert signal.getsignal(signal.SIGTERM) is signal.default_int_handler


@pytest.fixture(scope="module")
def long_recording(tmp_path_factory):
    return simulate_file(tmp_path_factory.mktemp("long") / "exam.h5", 120)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("SIGINT", ["clean", "out.h5", "--method", "adaptive"]),
        ("SIGTERM", ["clean", "out.h5", "--method", "adaptive"]),
        ("SIGHUP", ["export", "out.csv"]),
    ],
)
def test_a_stopped_command_fails_and_leaves_no_copy(long_recording, tmp_path, name, arguments):
    command = [*ISOFIELD, arguments[0], long_recording, *arguments[1:]]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: any(tmp_path.iterdir()) or process.poll() is not None, 120)
        process.send_signal(getattr(signal, name))
        messages = process.stderr.read()
    assert (process.returncode, messages) == (130, "")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_the_workers_of_a_batch_end_with_it(long_recording, tmp_path, name):
    files = [tmp_path / f"{number}.h5" for number in range(12)]
    for file in files:
        file.hardlink_to(long_recording)
    command = [*ISOFIELD, "analyze", *files, "--report", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.readline()
        workers = psutil.Process(process.pid).children()
        process.send_signal(getattr(signal, name))
    wait_for(lambda: not any(map(is_alive, workers)))
    assert process.returncode != 0
    assert len(list(tmp_path.glob("*.pdf"))) < len(files)
    assert list(tmp_path.glob(".*")) == []


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
