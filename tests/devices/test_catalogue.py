import subprocess
import sys

import pytest

from isofield.analysis.errors import InputError
from isofield.devices.catalogue import host_and_port, make_source
from isofield.storage.recording import OpenOptions


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("", "Use simulator, replay:FILE, nidaq, lsl:NAME"),
        ("LSL:x", "lsl:NAME"),
        ("lsl:", "Write it as lsl:NAME"),
        ("replay", "Write it as replay:FILE"),
        ("nidaq:Dev1", "Write it as nidaq"),
        *(
            (f"fieldtrip{rest}", "HOST:PORT")
            for rest in ("", ":h", "::1", ":h:0", ":h:65536", ":h:²")
        ),
    ],
)
def test_a_malformed_name_shows_the_right_form(name, hint):
    with pytest.raises(InputError, match=hint):
        make_source(name, OpenOptions())


def test_an_ipv6_host_keeps_its_colons():
    assert host_and_port("[::1]:5") == host_and_port("::1:5") == ("::1", 5)


def test_no_driver_is_loaded_until_a_source_is_opened():
    code = """
import sys
from isofield.devices.catalogue import OpenOptions, make_source
make_source("lsl:x", OpenOptions()).close()
assert not {"pylsl", "nidaqmx"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-Pc", code], check=True)
