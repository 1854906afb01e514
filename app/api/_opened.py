"""What lies behind a public `Recording`."""

from copy import copy
from pathlib import Path

from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...storage.edit_file import EditHistory, read_edits
from ...storage.recording import OpenOptions, Recording
from ...storage.spans import with_saved_spans
from ..cleaning.opening import as_edited, as_stored


class Opened:
    """Without a `path` there are no saved edits."""

    def __init__(
        self, recording: Recording, path: Path | None = None, options: OpenOptions | None = None
    ) -> None:
        self._recording = recording
        self.path = path
        self.options = options or OpenOptions()
        self._cleaned: tuple[ExamEdits | str, Recording] | None = None

    def raw(self) -> Recording:
        """With notes of its own, so that what one call adds does not turn up in the next."""
        recording = copy(self._recording)
        recording.notes = list(recording.notes)
        return recording

    def marked(self) -> Recording:
        """As `raw`, with the bad spans of the saved edits."""
        return self.raw() if self.path is None else with_saved_spans(self.raw(), self.path)

    def history(self) -> EditHistory:
        return EditHistory() if self.path is None else read_edits(self.path)

    def cleaned(self) -> Recording:
        """Cleaning surveys the whole file, so it is kept until the saved edits change."""
        try:
            state: ExamEdits | str = self.history().edits
        except InputError as error:
            state = str(error)
        if self._cleaned is None or self._cleaned[0] != state:
            raw = self.raw()
            path = self.path
            self._cleaned = state, as_stored(raw, path) if path else as_edited(raw, ExamEdits())
        return self._cleaned[1]

    def close(self) -> None:
        self._recording.close()
