"""Finds the line on which a TOML value stands, which the parser does not tell."""

import re
from collections import Counter
from collections.abc import Sequence

KeyPath = tuple[int | str, ...]

_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\''
    r"|#[^\n]*|[\[\]{},=]|[^\s\[\]{},=#\"']+",
    re.DOTALL,
)


def line_of(text: str, path: Sequence[int | str]) -> int | None:
    """The line of the value at `path` (in lower case), or of the nearest table to hold it."""
    starts = _Scanner(text).starts
    while path and tuple(path) not in starts:
        path = path[:-1]
    return text.count("\n", 0, starts[tuple(path)]) + 1 if path else None


class _Scanner:
    """`starts` holds the place in the text of every table and value."""

    def __init__(self, text: str) -> None:
        self._tokens = [token for token in _TOKEN.finditer(text) if token[0][0] != "#"][::-1]
        self.starts: dict[KeyPath, int] = {}
        self._repeats = Counter[KeyPath]()
        table: KeyPath = ()
        while self._tokens:
            if self._next_is("["):
                table = self._header()
            else:
                self._value((*table, *self._key("=")))

    def _next_is(self, mark: str) -> bool:
        return bool(self._tokens) and self._tokens[-1][0] == mark

    def _take(self, mark: str) -> bool:
        return self._next_is(mark) and bool(self._tokens.pop())

    def _key(self, end: str) -> list[str]:
        parts: list[str] = []
        while self._tokens and not self._take(end):
            word = self._tokens.pop()[0].lower()
            parts += [word[1:-1]] if word[0] in "\"'" else filter(None, word.split("."))
        return parts

    def _header(self) -> KeyPath:
        start = self._tokens.pop().start()
        repeated = self._take("[")
        *parents, last = self._key("]") or [""]
        path: KeyPath = ()
        for part in parents:
            path += (part,)
            if self._repeats[path]:
                path += (self._repeats[path] - 1,)
        path += (last,)
        self.starts.setdefault(path, start)
        if repeated and self._take("]"):
            self._repeats[path] += 1
            path += (self._repeats[path] - 1,)
            self.starts[path] = start
        return path

    def _value(self, path: KeyPath) -> None:
        if not self._tokens:
            return
        token = self._tokens.pop()
        self.starts[path] = token.start()
        end = {"[": "]", "{": "}"}.get(token[0])
        index = 0
        while end and self._tokens and not self._take(end):
            self._value((*path, index) if end == "]" else (*path, *self._key("=")))
            self._take(",")
            index += 1
