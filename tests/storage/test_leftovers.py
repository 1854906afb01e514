"""What a killed export leaves behind, and the permissions of what a whole one leaves."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from isofield.storage import files
from isofield.storage.exporters.export import ExportTarget, export
from isofield.storage.exporters.together import new_files
from isofield.storage.leftovers import draft_prefix, remove_leftovers
from isofield.storage.recording import OpenOptions

WRITER = """
import sys
from pathlib import Path
from isofield.storage.exporters.together import new_files
from isofield.storage.files import new_file

folder = Path(sys.argv[1])
with new_files(folder / "a.edf", [], False) as staged, new_file(folder / "b.csv") as draft:
    staged.write_text("samples")
    draft.write_text("samples")
    print("writing", flush=True)
    sys.stdin.read()
"""
DIES_WHILE_REPLACING = """
import os, sys
from pathlib import Path
from isofield.storage.exporters import staging

folder = Path(sys.argv[1])
staging.new_file = lambda path: os._exit(1)
with staging.staging_folder(folder / "x") as stage:
    (stage / "draft").write_text("new")
    staging.publish(stage, {folder / "sub-01" / "scans.tsv": stage / "draft"}, True)
"""


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.csv").write_text("time [s],A [pT]\n0,1\n1,2\n")
    return tmp_path / "in.csv"


def hidden(folder):
    return sorted(folder.glob(".isofield-*"))


def test_the_next_export_removes_a_killed_ones_drafts_but_not_a_running_ones(source):
    folder = source.parent
    command = [sys.executable, "-P", "-c", WRITER, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline().strip() == b"writing"
        export(source, OpenOptions(), ExportTarget(folder / "first.edf"))
        assert len(hidden(folder)) == 2
        writer.kill()
    export(source, OpenOptions(), ExportTarget(folder / "second.edf"))
    assert hidden(folder) == []


def test_a_file_that_a_killed_export_had_moved_aside_comes_back(tmp_path):
    table = tmp_path / "sub-01" / "scans.tsv"
    table.parent.mkdir()
    table.write_text("the only copy")
    subprocess.run([sys.executable, "-P", "-c", DIES_WHILE_REPLACING, tmp_path], check=False)
    assert not table.exists()
    remove_leftovers(tmp_path)
    assert (table.read_text(), hidden(tmp_path)) == ("the only copy", [])


def test_drafts_of_an_unknown_writer_go_only_after_a_day_without_change(tmp_path):
    names = [".isofield-00000000-1-abcdefgh", ".isofield-k3_9xq1z", ".isofield-notes"]
    # This process is younger than that draft, so it has a dead writer's number.
    names.append(f"{draft_prefix()}abcdefgh")
    for name in names:
        (tmp_path / name).mkdir()
        (tmp_path / name / "part").write_text("samples")
        os.utime(tmp_path / name, (1e9, 1e9))
    remove_leftovers(tmp_path)
    assert len(hidden(tmp_path)) == 4
    for name in names:
        os.utime(tmp_path / name / "part", (1e9, 1e9))
    remove_leftovers(tmp_path)
    assert hidden(tmp_path) == [tmp_path / ".isofield-notes"]


@pytest.mark.parametrize(("system", "private"), [("nt", False), ("posix", True)])
def test_only_windows_stages_with_the_folders_own_permissions(
    tmp_path, monkeypatch, system, private
):
    modes = []
    mkdir = os.mkdir

    def noting(path, mode=0o777):
        modes.append(mode)
        mkdir(path, mode)

    monkeypatch.setattr(files, "os", SimpleNamespace(**(vars(os) | {"name": system})))
    monkeypatch.setattr(os, "mkdir", noting)
    with new_files(tmp_path / "a.edf", [], False) as draft:
        Path(draft).write_text("samples")
    assert modes and (0o700 in modes) == private
