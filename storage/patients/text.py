"""Text in the form in which it is compared: no case, no accents, one normal form."""

import unicodedata

from ...analysis.cards import Patient

# Unicode does not decompose these, yet people leave their strokes out like any accent.
_PLAIN_LETTERS = str.maketrans(
    {"ł": "l", "ø": "o", "đ": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"}
)
_APOSTROPHES = str.maketrans(dict.fromkeys("’‘ʼ´`", "'"))
_INVISIBLE = ("Cc", "Cf", "Cs")


def words(text: str) -> list[str]:
    apart = unicodedata.normalize("NFKD", text.translate(_APOSTROPHES))
    folded = unicodedata.normalize("NFKD", apart.casefold()).translate(_PLAIN_LETTERS)
    kept = (
        str(unicodedata.decimal(sign, sign))
        for sign in folded
        if sign.isspace()
        or not (unicodedata.combining(sign) or unicodedata.category(sign) in _INVISIBLE)
    )
    return "".join(kept).replace(",", " ").split()


def search_text(patient: Patient) -> str:
    # Chinese, Japanese and Korean names are written without a space.
    joined = patient.family_name + patient.given_name
    return " ".join(words(f"{patient.name} {joined} {patient.number} {patient.born or ''}"))


def number_key(patient: Patient) -> str:
    return "".join(words(patient.number))


def person_key(patient: Patient) -> str:
    """The same for two cards with one name and birth date, even if the names were swapped."""
    return " ".join([*sorted(words(patient.name)), str(patient.born)])
