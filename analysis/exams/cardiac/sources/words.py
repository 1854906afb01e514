"""What the window, the report and `analyze` say of a heart's sources."""

from ....arrays import Floats
from ....bodies.torso_accuracy import trust_sentence
from ....bodies.trust import chest_model
from ....conductors.choice import ConductorChoice, choice_in_words
from ....maps.poles import axis_angle_deg
from ....wording import number
from .found import HeartSources

Table = tuple[tuple[str, ...], ...]

NO_ECTOPIC = "No other shape of beat was found, so there is no ectopic origin."
FRAME_WORDS = "x runs to the patient's left, y to the head and z out of the chest."
LIMIT_WORDS = (
    "An origin is fitted to the first milliseconds of its shape's own average. Its limit adds "
    "the noise, the wavefront's spread and the body model's error. It was checked only on "
    "simulated beats, and is no guide for a catheter."
)
PEAK_TITLES = {"qrs": "QRS peak", "t": "T peak"}


def model_words(choice: ConductorChoice) -> str:
    """Which model it is, and how far it can be trusted."""
    return f"Placed in {choice_in_words(choice, True)}. {trust_sentence(chest_model(choice))}"


def peak_table(sources: HeartSources) -> Table:
    rows = [("Dipole at", "x, y, z (mm)", "Strength", "Angle", "Fit")]
    for wave, placed in sources.peaks.items():
        if (dipole := placed.dipole) is None:
            rows.append((PEAK_TITLES[wave], "withheld", "–", "–", "–"))
            continue
        rows.append(
            (
                PEAK_TITLES[wave],
                _place(dipole.position),
                f"{1e9 * dipole.strength:.0f} nAm",
                f"{number(axis_angle_deg(dipole.moment), '.0f')}°",
                f"{100 * dipole.gof:.0f} %",
            )
        )
    return tuple(rows)


def origin_table(sources: HeartSources) -> Table:
    """Empty without an ectopic shape."""
    rows = [("Origin of", "x, y, z (mm)", "Within", "Beats used", "Fit")]
    for origin in sources.origins:
        name = f"Shape {origin.shape}"
        beats = f"{origin.n_averaged} of {origin.n_beats}"
        if origin.dipole is None or origin.limit_m is None:
            rows.append((name, "withheld", "–", beats, "–"))
            continue
        fit = f"{100 * origin.dipole.gof:.0f} %"
        limit = f"{1e3 * origin.limit_m:.0f} mm"
        rows.append((name, _place(origin.dipole.position), limit, beats, fit))
    return tuple(rows) if sources.origins else ()


def peak_notes(sources: HeartSources) -> list[str]:
    """Why each withheld dipole is withheld, and the cautions about the others."""
    return [
        f"{PEAK_TITLES[wave]}: {' '.join((placed.reason, *placed.cautions)).strip()}"
        for wave, placed in sources.peaks.items()
        if placed.reason or placed.cautions
    ]


def origin_notes(sources: HeartSources) -> list[str]:
    """As `peak_notes`."""
    return [
        f"Shape {origin.shape}: {' '.join((origin.reason, *origin.cautions)).strip()}"
        for origin in sources.origins
        if origin.reason or origin.cautions
    ]


def _place(position: Floats) -> str:
    return ", ".join(number(1e3 * each, ".0f") for each in position)
