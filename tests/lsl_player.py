"""mne-lsl's own player in another process, looping over a FIF file."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def playing(path, name, encoding="one-hot", units=None):
    """`units` gives, by channel type, the power of ten in which to send."""
    assert Path(os.environ["LSLAPICFG"]).is_file(), "Without it, LSL leaves this computer"
    powers = [f"{kind}={power}" for kind, power in (units or {}).items()]
    command = [sys.executable, __file__, str(path), name, encoding, *powers]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            assert "playing\n" in process.stdout, "The player did not start"
            yield
        finally:
            process.kill()


def play(path, name, encoding, *powers):
    from mne_lsl.player import PlayerLSL

    player = PlayerLSL(path, chunk_size=50, name=name, annotations_encoding=encoding)
    units = dict(power.split("=") for power in powers)
    kinds = zip(player.ch_names, player.get_channel_types(), strict=True)
    if changes := {channel: int(units[kind]) for channel, kind in kinds if kind in units}:
        player.set_channel_units(changes)
    player.start()
    print("playing", flush=True)
    sys.stdin.read()
    player.stop()


if __name__ == "__main__":
    play(*sys.argv[1:])
