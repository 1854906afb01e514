import os
import shutil
import subprocess
import sys
from pathlib import Path

import icons
import pytest
from PIL import Image

from support import CHECKOUT


def test_the_icon_is_drawn_in_every_size(tmp_path):
    icons.write_icons(tmp_path)
    with Image.open(tmp_path / "isofield.ico") as icon:
        assert icon.info["sizes"] == {(size, size) for size in icons.SIZES}
    with Image.open(tmp_path / "hicolor/64x64/apps/isofield.png") as picture:
        assert (picture.getpixel((0, 0))[3], picture.getpixel((8, 8))) == (0, (20, 24, 30, 255))


@pytest.mark.skipif(sys.platform != "linux", reason="Desktop entries are Linux's")
def test_the_entry_is_installed_for_the_user_and_removed(tmp_path):
    icons.write_icons((bundle := tmp_path / "100% $ure") / "icons")
    for name in ("isofield.desktop", "install-desktop-entry.sh"):
        shutil.copy(CHECKOUT / "packaging" / name, bundle)
    (bundle / "isofieldw").touch(0o755)
    install, data = ["sh", bundle / "install-desktop-entry.sh"], Path(os.environ["XDG_DATA_HOME"])
    subprocess.run(install, check=True)
    entry = data / "applications" / "isofield.desktop"
    assert rf'Exec="{tmp_path}/100%% \\$ure/isofieldw" %f' in entry.read_text().splitlines()
    assert len(list(data.rglob("isofield.png"))) == len(icons.SIZES)
    if shutil.which("desktop-file-validate"):
        subprocess.run(["desktop-file-validate", entry], check=True)
    subprocess.run([*install, "--remove"], check=True)
    assert not [path for path in data.rglob("*") if path.is_file()]
