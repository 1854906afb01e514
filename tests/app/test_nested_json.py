"""A stored file that is nested beyond the parser's depth is reported and left alone."""

import pytest

from isofield.analysis.errors import InputError
from isofield.app.settings import SettingsFile
from isofield.storage.edit_file import edit_path, read_edits
from isofield.storage.patients.card_files import read_card

NESTED = pytest.mark.parametrize("text", ["[" * 100_000, '{"a":' * 100_000], ids=["list", "object"])


@NESTED
def test_settings(tmp_path, text):
    path = tmp_path / "settings.json"
    path.write_text(text)
    stored = SettingsFile(path)
    stored.save()
    assert "nested too deeply" in stored.problem
    assert path.read_text() == text


@NESTED
def test_edits_and_cards(tmp_path, text):
    path = edit_path(tmp_path / "exam.h5")
    path.write_text(text)
    with pytest.raises(InputError, match="cannot be read"):
        read_edits(tmp_path / "exam.h5")
    with pytest.raises(InputError, match="damaged"):
        read_card(path)
