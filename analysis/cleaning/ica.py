"""Independent components of the field channels, by FastICA on their principal components."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..progress import Progress, part_of, unwatched
from ..sensors.array import Kind
from ..sensors.operator import MIN_GOOD_CHANNELS, Projector
from ..signal.band import Band
from ..signal.signals import Signals
from .ica_hints import Hint, hints_for
from .plan import Pattern
from .ssp import by_name

# Drift spoils the separation; the mains stay in, so that they can be a component.
BAND = Band(1.0, 100.0)
MOST_COMPONENTS = 20
_RATE_HZ = 250.0
_PIECE_S = 10.0
_MOST_PIECES = 18
_SHORTEST_S = 5.0
_STEPS = 150
_SETTLED = 1e-5


@dataclass(frozen=True, eq=False)
class IcaComponent:
    """`field` (channels,) is in SI units per unit of `wave`, whose variance is 1.

    `share` is of the variance in the band. One that has not `settled` is a mixture, mostly noise.
    """

    pattern: Pattern
    field: Floats
    wave: Floats
    share: float
    hint: Hint | None
    settled: bool


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The strongest component first. The waves are `pieces` end to end: (start in s, samples)."""

    components: tuple[IcaComponent, ...]
    sfreq: float
    pieces: tuple[tuple[float, int], ...]


def decompose(
    signals: Signals, count: int = MOST_COMPONENTS, progress: Progress = unwatched
) -> Decomposition:
    """At most `count` components. The same signals always give the same ones."""
    array = signals.array
    projector = Projector(signals.array)
    _check_channels(len(projector.rows))
    step = max(int(signals.sfreq // _RATE_HZ), 1)
    values, pieces = _sample(signals, projector, step, part_of(progress, 0, 0.5))
    whole = np.isfinite(values[projector.rows]).all(axis=1)
    rows = projector.rows[whole]
    noise = projector.noise[whole]
    _check_channels(len(rows))
    fields = values[rows] / noise[:, None]
    fields -= fields.mean(axis=1, keepdims=True)

    powers, axes = np.linalg.eigh(fields @ fields.T / fields.shape[1])
    # Earlier cleaning leaves directions that hold nothing but rounding errors.
    count = min(count, int((powers > 1e-12 * powers[-1]).sum()))
    if count < 2:
        raise InputError("The field channels are flat or all alike, so they have no components.")
    sizes = np.sqrt(powers[-count:])
    axes = axes[:, -count:]
    whitening = (axes / sizes).T
    rotation, settled = fast_ica(whitening @ fields, part_of(progress, 0.5, 0.95))
    mixing = rotation @ (axes * sizes).T
    unmixing = rotation @ whitening
    signs = np.sign(mixing[np.arange(count), np.abs(mixing).argmax(axis=1)])[:, None]
    mixing = signs * mixing
    unmixing = signs * unmixing
    waves = unmixing @ fields
    shares = (mixing**2).sum(axis=1) / powers.sum()

    placed = np.zeros((count, len(array)))
    placed[:, rows] = mixing * noise
    hints = hints_for(signals, values, signals.sfreq / step, waves, placed)
    components = (
        IcaComponent(
            Pattern(
                origin="ICA",
                values=by_name(array, rows, placed[index, rows]),
                unmixing=by_name(array, rows, unmixing[index] / noise),
            ),
            placed[index],
            waves[index],
            float(shares[index]),
            hints[index],
            bool(settled[index]),
        )
        for index in np.argsort(-shares)
    )
    return Decomposition(tuple(components), signals.sfreq / step, pieces)


def fast_ica(white: Floats, progress: Progress = unwatched) -> tuple[Floats, Bools]:
    """The rotation that unmixes white (components, times), and which of its rows have settled.

    All rows move at once, under the log-cosh contrast, which finds peaky sources and sinusoids
    alike. Gaussian sources have no direction of their own, so their rows never settle.
    """
    samples = white.astype(np.float32)
    rotation = _orthogonal(np.random.default_rng(0).standard_normal((len(white), len(white))))
    for step in range(_STEPS):
        progress(step / _STEPS)
        bent = np.tanh(rotation.astype(np.float32) @ samples)
        slopes = 1 - np.einsum("ct,ct->c", bent, bent) / samples.shape[1]
        moved = _orthogonal(bent @ samples.T / samples.shape[1] - slopes[:, None] * rotation)
        turn = 1 - np.abs((moved * rotation).sum(axis=1))
        rotation = moved
        if turn.max() < _SETTLED:
            break
    return rotation, turn < 100 * _SETTLED


def _orthogonal(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def _check_channels(count: int) -> None:
    if count <= MIN_GOOD_CHANNELS:
        raise InputError(
            f"ICA needs more than {MIN_GOOD_CHANNELS} good field channels, and there are {count}."
        )


def _sample(
    signals: Signals, projector: Projector, step: int, progress: Progress
) -> tuple[Floats, tuple[tuple[float, int], ...]]:
    """Band-passed pieces from all over the recording, at every `step`th sample, end to end."""
    spans: list[Ints] = []
    for start, stop in signals.runs:
        if stop - start >= BAND.settling_s * signals.sfreq:
            parts = max(int((stop - start) / (_PIECE_S * signals.sfreq)), 1)
            edges = np.linspace(start, stop, parts + 1).astype(int)
            spans += list(np.column_stack([edges[:-1], edges[1:]]))
    chosen = np.linspace(0, len(spans) - 1, min(len(spans), _MOST_PIECES)).round().astype(int)
    found = []
    pieces = []
    fields = signals.array.good_picks(Kind.FIELD)
    for done, index in enumerate(chosen):
        progress(done / len(chosen))
        start, stop = spans[index].tolist()
        piece = signals.filtered(start, stop, BAND)[:, ::step]
        # A piece with a damaged stretch would cost every channel.
        if np.isfinite(piece[fields]).any(axis=0).all():
            found.append(projector.clean(piece.copy()))
            pieces.append((signals.time_of(start), piece.shape[1]))
    if (seconds := sum(length for _, length in pieces) * step / signals.sfreq) < _SHORTEST_S:
        raise InputError(
            f"ICA needs {_SHORTEST_S:g} s or more of unbroken samples, and found {seconds:.1f} s."
        )
    return np.hstack(found), tuple(pieces)
