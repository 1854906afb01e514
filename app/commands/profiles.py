"""`isofield profiles`"""

from argparse import Namespace

from ...analysis.errors import InputError
from ...analysis.sensors.array import Kind
from ...analysis.sensors.catalogue import profile_groups
from ...analysis.sensors.profile import load_instrument, named_profiles
from .common import print_json, tell


def run(arguments: Namespace) -> int:
    files = named_profiles()
    listed = []
    lines = [f"{'Name':14} {'For':5} {'Field':>5} {'Ref.':>4} {'Hz':>6}  Description"]
    for group, names in profile_groups().items():
        for name in names:
            try:
                instrument = load_instrument(files[name])
            except InputError as error:
                tell(str(error))  # One broken file of the site must not hide the others.
                continue
            profile = instrument.profile
            array = instrument.array
            field = len(array.picks(Kind.FIELD))
            reference = len(array.picks(Kind.REFERENCE))
            rate = profile.sfreq_hz
            listed.append(
                {"name": name, "n_field": field, "n_reference": reference, "sfreq_hz": rate}
            )
            lines.append(
                f"{name:14} {group:5} {field:5} {reference:4} {rate:6g}  {profile.description}"
            )
    if arguments.json:
        print_json({"profiles": listed})
    else:
        print("\n".join(lines))
    return 0
