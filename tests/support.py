"""Helpers that several test modules share."""

from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
DATA = CHECKOUT.parent / "shared" / "data"


def data_file(name):
    """A public recording from beside the checkout; skips the test where it is absent."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"The public recording {name} is not in ../shared/data")
    return path
