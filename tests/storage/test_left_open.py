import subprocess
import sys

from support import simulate_file

# The thread's frame keeps the recording from ever being collected.
SCRIPT = """
import sys, threading
from pathlib import Path
from isofield.storage.opening import open_recording

recording = open_recording(Path(sys.argv[1]))
hold = lambda recording: threading.Event().wait()
threading.Thread(target=hold, args=(recording,), daemon=True).start()
"""


def test_a_recording_that_is_still_open_does_not_crash_the_exit(tmp_path):
    path = simulate_file(tmp_path / "exam.h5", 1)
    ended = subprocess.run([sys.executable, "-P", "-c", SCRIPT, path], timeout=60, check=False)
    assert ended.returncode == 0
