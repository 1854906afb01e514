"""Real LSL outlets in another process, which does what the test tells it line by line."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np


class Sender:
    """Calling `sender.push(...)` runs `Outlets.push(...)` in the other process."""

    def __init__(self):
        assert Path(os.environ["LSLAPICFG"]).is_file(), "Without it, LSL leaves this computer"
        self.process = subprocess.Popen(
            [sys.executable, __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )

    def __getattr__(self, method):
        def call(*arguments, **options):
            print(json.dumps([method, arguments, options]), file=self.process.stdin, flush=True)
            return json.loads(self.process.stdout.readline())

        return call

    def kill(self):
        if self.process.returncode is None:
            self.process.kill()
            self.process.communicate()


class Outlets:
    def __init__(self):
        import pylsl

        self.lsl, self.outlets, self.zero = pylsl, {}, pylsl.local_clock()

    def add(self, name, form="int32", rate=1000, width=3, content="", channels=(), key=None):
        info = self.lsl.StreamInfo(name, content, width, rate, form, key or name)
        described = info.desc().append_child("channels")
        for channel in channels:
            node = described.append_child("channel")
            for tag, text in channel.items():
                node.append_child_value(tag, text)
        self.outlets[key or name] = self.lsl.StreamOutlet(info)

    def clear(self):
        self.outlets.clear()

    def await_listener(self, name):
        return self.outlets[name].wait_for_consumers(30)

    def push(self, name, start, stop, stamped=True, plus=0):
        """Samples that say their own index and channel, stamped as if at 1 kHz."""
        outlet = self.outlets[name]
        width = outlet.channel_count
        rows = np.arange(start, stop)[:, None] * width + np.arange(width) + plus
        outlet.push_chunk(rows, self.zero + (stop - 1) / 1000 if stamped else 0.0)

    def mark(self, name, value, sample):
        self.outlets[name].push_sample([value], self.zero + sample / 1000)

    def feed(self, name, stamped=True):
        """Push in real time from the first listener on, until the process ends."""

        def run(outlet):
            outlet.wait_for_consumers(60)
            began, sent = time.monotonic(), 0
            while self.outlets.get(name) is outlet:
                time.sleep(max(0, began + (sent + 20) / 1000 - time.monotonic()))
                self.push(name, sent, sent + 20, stamped)
                sent += 20

        threading.Thread(target=run, args=(self.outlets[name],), daemon=True).start()


if __name__ == "__main__":
    outlets = Outlets()
    for line in sys.stdin:
        method, arguments, options = json.loads(line)
        print(json.dumps(getattr(outlets, method)(*arguments, **options)), flush=True)
