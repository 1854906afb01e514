"""Instrument profiles, the theme and icons."""

from pathlib import Path

FOLDER = Path(__file__).parent
