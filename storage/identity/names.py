"""Finds a person's name in a text: joined, shortened, or in another spelling or script.

Both are brought into Latin letters first, so 王 meets Wang, and Иванов meets Ivanov.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import permutations

from anyascii import anyascii

from .numbers import neighbours

# Words that exports are called by. They are no shortened name: "rest" is not Restrepo.
_ORDINARY = frozenset(
    re.findall(
        r"\w+",
        """sub subj subject ses sess session task run acq raw ave epo meg mcg ecg eeg opm sss tsss
        rest resting state stress exercise baseline pre post control ctrl case pat patient
        participant study trial test pilot exam scan copy export data dataset bids anon anonymous
        anonymised anonymized deid deidentified noise empty room emptyroom eyes open closed eo ec
        aef sef vef mmn auditory visual motor somato median nerve left right tone tones oddball
        listening reading sleep heart cardiac chest head brain spine marker markers clean cleaned
        average final new old out file recording visit day follow up followup sample""",
    )
)
_OUR_WORDS = re.compile(r"de-identified|(?<![a-z])(sub|ses|task|run)-", re.IGNORECASE)
_PARTICLES = frozenset(
    re.findall(r"\w+", "al bin da de del den der di dos dr el la le mc st ten ter van von zu")
)
# Chinese and Korean characters, each of which is a syllable.
_SYLLABLES = re.compile(r"([\u3400-\u9fff\uf900-\ufaff\uac00-\ud7a3\U00020000-\U0003134f]+)")
_TITLES = re.compile("先生|女士|小姐|患者|病人")
# Family names that are not spelt as their character is usually read.
_FAMILY_READINGS = {
    "曾": "zeng", "单": "shan", "解": "xie", "仇": "qiu", "区": "ou", "查": "zha", "朴": "piao",
    "김": "kim", "이": "lee", "박": "park", "최": "choi", "정": "jung",
}  # fmt: skip
# Letters that one transliteration has where another has these, in the order of replacing.
_ALIKE = (
    (r"(?<=[aou])e", ""),
    (r"t?sch|tch", "sh"),
    (r"kh", "h"),
    (r"ph|ff$|w|f", "v"),
    (r"ck", "k"),
    (r"x", "ks"),
    (r"(?<=[^aeiou])yu", "u"),
    (r"[yj]", "i"),
    (r"(.)\1+", r"\1"),
)
_LONGEST_WORD = 64


def holds_name(text: str, names: Sequence[str]) -> bool:
    """`names` are the patient's family and given names, each of one word or several."""
    names = [unicodedata.normalize("NFKC", name) for name in names if name.strip()]
    text = _TITLES.sub(" ", unicodedata.normalize("NFKC", text))
    parts = _name_parts(names)
    if any(_syllables_hold(run, names, parts) for run in _SYLLABLES.findall(text)):
        return True
    latin = anyascii(_SYLLABLES.sub(" 0 ", _OUR_WORDS.sub(" 0 ", text))).replace("'", "")
    for stretch in re.split(r"\d+", latin):
        words = _words(stretch)
        # An ordinary word counts only where it is the very name.
        if set(words) & (set(parts) - _PARTICLES) - set("abcdefghijklmnopqrstuvwxyz"):
            return True
        unusual = [word for word in words if word not in _ORDINARY]
        # Capitals mostly part words, but not in mUELLER.
        whole = [w for w in re.findall(r"[a-z]+", stretch.lower()) if w not in _ORDINARY]
        for spell in (str, _skeleton):
            spelt = [spell(part) for part in parts]
            if any(_resembles(spell(word), spelt) for word in {*unusual, *whole}):
                return True
            joined = {*neighbours(unusual, 4), *whole} - _ORDINARY
            if any(_is_made_of(word[:_LONGEST_WORD], parts, spell) for word in joined):
                return True
    return False


def _words(latin: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", latin)]


def _name_parts(names: list[str]) -> list[str]:
    """In lower-case Latin letters: every word or syllable, and each name joined."""
    parts = []
    for name in names:
        words = _words(anyascii(name).replace("'", ""))
        parts += [*words, "".join(words), _FAMILY_READINGS.get(name[0], "")]
    return list(dict.fromkeys(filter(None, parts)))


def _skeleton(word: str) -> str:
    """The same for Müller, Mueller and Muller, or for Yuriy and Jurij."""
    for pattern, replacement in _ALIKE:
        word = re.sub(pattern, replacement, word)
    return word


def _syllables_hold(run: str, names: list[str], parts: list[str]) -> bool:
    """Many characters sound alike, so within a longer word one syllable's sound is no match."""
    if names and names[0][0] in run:  # The family name.
        return True
    usual = [anyascii(character).lower() for character in run]
    for sounds in (usual, [_FAMILY_READINGS.get(run[0], usual[0]), *usual[1:]]):
        if "".join(sounds) in parts:
            return True
        for start in range(len(sounds) - 1):
            first, second = sounds[start : start + 2]
            if first + second in parts or (first in parts and second in parts):
                return True
    return False


def _resembles(word: str, parts: list[str]) -> bool:
    """Whether the word holds a long part of the name, or is one with letters left out."""
    for part in parts:
        if len(part) >= 5 and part[:5] in word:
            return True
        # Four letters turn up inside many words, and "ting" or "ning" at the end of many.
        at_end = word.endswith(part) and not part.endswith("ing")
        if len(part) == 4 and (word.startswith(part) or at_end):
            return True
        if len(word) >= 4 and re.match(".*?".join(word[:_LONGEST_WORD]), part[:20]):
            return True
    return False


def _is_made_of(word: str, parts: list[str], spell: Callable[[str], str]) -> bool:
    """Whether it is beginnings of the name's parts, as in hmue or HM, among ordinary words."""
    spelt = [spell(part) for part in parts if part not in _PARTICLES]
    for core in _without_ordinary_ends(word):
        letters = spell(core)
        if len(core) >= 3 and len(letters) >= 2 and any(p.startswith(letters) for p in spelt):
            return True
        if len(core) >= 2 and core in parts and core not in _PARTICLES:
            return True
        # A name joined begins like its first word, and the two are not two parts.
        apart = [spell(p) for p in parts if not any(p != q and p.startswith(q) for q in parts)]
        for count in (2, 3, 4):
            if any(_starts_each(letters, order) for order in permutations(apart[:6], count)):
                return True
    return False


def _without_ordinary_ends(word: str) -> set[str]:
    fillers = [filler for filler in _ORDINARY if len(filler) > 2]
    cores = {word, *(word.removeprefix(filler) for filler in fillers)}
    cores |= {core.removesuffix(filler) for core in cores for filler in fillers}
    return cores - _ORDINARY


def _starts_each(letters: str, parts: tuple[str, ...]) -> bool:
    if not parts:
        return not letters
    return any(
        parts[0].startswith(letters[:size]) and _starts_each(letters[size:], parts[1:])
        for size in range(1, min(len(letters), len(parts[0])) + 1)
    )
