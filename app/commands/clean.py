"""`isofield clean`"""

from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace

from ...analysis.cleaning.attenuation import Attenuation, attenuation
from ...analysis.cleaning.cleaner import describe, options, why_not_possible
from ...analysis.cleaning.plan import CleaningPlan, Pattern
from ...analysis.cleaning.regression import fit_weights
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of, unwatched
from ...analysis.sensors.array import Kind, SensorArray
from ...storage.cleaning.cleaned import cleaned
from ...storage.cleaning.survey import failed_channels, measured_pairs, pieces_of
from ...storage.edit_file import edit_path, read_edits
from ...storage.files import refuse_to_overwrite
from ...storage.hdf5.copy import write_copy
from ...storage.hdf5.reader import Hdf5Recording
from ...storage.opening import open_for_replay
from ...storage.recording import Recording
from ...storage.scan_folder import ScanRecording
from ...storage.spans import span_remarks, with_saved_spans, with_spans
from ..cleaning.signals import signals_of
from .common import file_options, print_json, progress_bar, tell

_USUAL_COUNT = 3
_WORTHWHILE_DB = 1.0
_METHODS_OF_FLAG = {"order": ("gradiometer",), "count": ("ssp",), "empty_room": ("ssp", "fixed")}


def run(arguments: Namespace) -> int:
    _check(arguments)
    with ExitStack() as resources:
        raw = resources.enter_context(open_for_replay(arguments.file, file_options(arguments)))
        if isinstance(raw, ScanRecording):
            raise InputError("A scan is cleaned in review, or one position's file at a time.")
        if not raw.info.array.picks(Kind.FIELD).size:
            raise InputError(f"{arguments.file.name} has no field channels to clean.")
        room = None
        if arguments.empty_room is not None:
            facts = replace(file_options(arguments), condition=None)
            room = resources.enter_context(open_for_replay(arguments.empty_room, facts))
            room = with_saved_spans(room, arguments.empty_room)
        progress = resources.enter_context(progress_bar("Cleaning"))
        array = raw.info.array
        edits = read_edits(arguments.file).edits
        raw = with_spans(raw, edits)
        if (marked := edits.bads) is not None:
            array = array.with_bads(set(marked) & set(array.names))
        notes = [f"While learning: {remark}" for remark in span_remarks(raw)]
        plan = _plan(arguments, raw, array, room, notes, part_of(progress, 0, 0.2))
        result = cleaned(raw, plan, array.bads, part_of(progress, 0.2, 0.5))
        measured = attenuation(result.info.array, measured_pairs(raw, result))
        _write(arguments, raw, result, plan, part_of(progress, 0.5, 1))
    if raw.damaged:
        notes.append("The original is damaged. What could not be read is a gap in the copy.")
    if measured is not None and measured.warning:
        notes.append(measured.warning)
    if measured is not None and abs(measured.total_db) < _WORTHWHILE_DB:
        notes += _little_removed(plan, array)
    if edits.conductor is not None:
        notes.append("The body model chosen in review does not go with the copy: choose it again.")
    if edit_path(arguments.out).exists():
        notes.append(f"{edit_path(arguments.out).name} holds edits of an earlier file: remove it.")
    for note in [*result.notes, *notes]:
        tell(note)
    _print(arguments, plan, measured)
    return 0


def _little_removed(plan: CleaningPlan, array: SensorArray) -> list[str]:
    if plan.is_idle or plan.uncompensated or options(array).vendor_grade == plan.gradiometer_order:
        return []
    words = f"Less than {_WORTHWHILE_DB:g} dB was removed."
    if plan.regression == "none" and not options(array).why_no_regression:
        return [f"{words} If there is interference, try --method adaptive."]
    return [f"{words} There is little interference, or this method does not reach it."]


def _check(arguments: Namespace) -> None:
    for flag, methods in _METHODS_OF_FLAG.items():
        if getattr(arguments, flag) is not None and arguments.method not in methods:
            raise InputError(f"--{flag.replace('_', '-')} is for --method {' or '.join(methods)}.")
    if arguments.count is not None and arguments.count < 1:
        raise InputError("--count must be 1 or more.")
    if arguments.out.suffix.lower() not in (".h5", ".hdf5"):
        raise InputError("The cleaned recording's name must end in .h5.")
    for source in filter(None, [arguments.file, arguments.empty_room]):
        if source.exists() and arguments.out.exists() and arguments.out.samefile(source):
            raise InputError(f"{source.name} is never replaced. Choose another name for the copy.")
    refuse_to_overwrite(arguments.out, arguments.force)
    if not arguments.out.absolute().parent.is_dir():
        raise InputError(f"There is no folder {arguments.out.parent}.")


def _plan(
    arguments: Namespace,
    raw: Recording,
    array: SensorArray,
    room: Recording | None,
    notes: list[str],
    progress: Progress,
) -> CleaningPlan:
    if arguments.method == "gradiometer":
        return _gradiometer(array, arguments.order, notes)
    if arguments.method == "ssp":
        return CleaningPlan(patterns=_patterns(raw, array, room, arguments.count, notes, progress))
    if arguments.method == "sss":
        return CleaningPlan(sss=True)
    plan = CleaningPlan(regression="adaptive")
    if reason := why_not_possible(array, plan):
        raise InputError(f"{reason} --method ssp needs none.")
    if arguments.method == "adaptive":
        return plan
    source = room or raw
    own = _like(array, source, (Kind.FIELD, Kind.REFERENCE))
    own = own.with_bads(own.bads.union(failed_channels(source, False, unwatched)))
    weights = fit_weights(own, plan, pieces_of(source, progress), signals_of(source).sfreq)
    return CleaningPlan(regression="fixed", weights=weights)


def _gradiometer(array: SensorArray, order: int | None, notes: list[str]) -> CleaningPlan:
    possible = options(array)
    order = max(possible.highest_order, 1) if order is None else order
    if possible.vendor_grade == order:
        notes.append(f"The samples have the vendor's grade {order} already, and are unchanged.")
    elif possible.vendor_grade is not None:
        notes.append(f"The samples had the vendor's grade {possible.vendor_grade}.")
    return CleaningPlan(gradiometer_order=order, uncompensated=not order)


def _patterns(
    raw: Recording,
    array: SensorArray,
    room: Recording | None,
    count: int | None,
    notes: list[str],
    progress: Progress,
) -> tuple[Pattern, ...]:
    from ...analysis.cleaning.ssp import find_patterns
    from ...analysis.cleaning.strongest import own_patterns, strongest_patterns

    for channel in (array.channels[row] for row in array.picks(Kind.FIELD)):
        if channel.unit not in ("T", "T/m"):
            raise InputError(f"{channel.name} has no magnetic unit. Name it with --unit.")
    if room is None and count is None and (patterns := own_patterns(array)):
        notes.append("Without --empty-room, the file's own projections were used.")
        return patterns
    if room is None and raw.n_averaged is not None:
        raise InputError(
            "The strongest patterns of an average are its response. "
            "Give an empty-room recording with --empty-room."
        )
    source = room or raw
    own = _like(array, source, (Kind.FIELD,))
    own = own.with_bads(own.bads.union(failed_channels(source, True, unwatched)))
    signals = replace(signals_of(source), array=own)
    if room is not None:
        return find_patterns("empty room", signals, count or _USUAL_COUNT, progress)
    patterns = strongest_patterns(signals, count or _USUAL_COUNT, progress)
    notes.append(
        "Without --empty-room, the recording's own strongest patterns were used. "
        "They may hold some of the patient's field."
        if patterns
        else "Nothing was removed, because the strongest patterns are the heart's own. The copy "
        "holds the same samples. For weaker interference, give --empty-room."
    )
    return patterns


def _like(array: SensorArray, source: Recording, kinds: tuple[Kind, ...]) -> SensorArray:
    """The array of the recording to learn from, which must have the same sensors."""
    own = source.info.array
    needed = (array.names[row] for row in array.good_picks(*kinds))
    if missing := [name for name in needed if name not in own.names]:
        raise InputError(
            f"The empty room has no channel {missing[0]}. Choose one from this instrument."
        )
    return own.with_bads(array.bads if own.names == array.names else array.bads | own.bads)


def _write(
    arguments: Namespace, raw: Recording, result: Recording, plan: CleaningPlan, progress: Progress
) -> None:
    info = result.info
    if info.card is not None:
        # A plan on the card would have review clean the samples once more.
        info = replace(info, card=info.card.model_copy(update={"cleaning": None}))
    earlier = raw.cleaning if isinstance(raw, Hdf5Recording) else ""
    words = ", then ".join(filter(None, [earlier, "" if plan.is_idle else describe(plan)]))
    write_copy(result, info, arguments.out, arguments.force, words, progress)


def _print(arguments: Namespace, plan: CleaningPlan, measured: Attenuation | None) -> None:
    reason = "The field channels hold no signal to compare."
    if arguments.json:
        print_json(
            {
                "file": str(arguments.out),
                "method": arguments.method,
                "attenuation_db": measured and measured.total_db,
                "reasons": {} if measured else {"attenuation_db": reason},
            }
        )
        return
    print(arguments.out)
    print(f"  Cleaning     {describe(plan)}")
    words = f"{measured.total_db:.1f} dB, the patient's field included" if measured else reason
    print(f"  Attenuation  {words}")
