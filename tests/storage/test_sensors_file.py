import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.storage.importers.sensors_file import read_sensors

SENSORS = (
    "name,x [mm],y [cm],z [m],nx,ny,nz,kind\n"
    "A1,-12.5,4,0.01,0,0,2,field\n"
    "R1,0,0,0.15,3,4,0,Reference\n"
    "Lead II,,,,,,,ecg\n"
)


@pytest.mark.parametrize(
    "content",
    [
        SENSORS.encode(),
        ("Layout 2\n\n" + SENSORS.replace(",", ";").replace(".", ",")).encode("utf-16"),
        "\r\n".join("\t".join(row.split(",")[::-1]) for row in SENSORS.splitlines()).encode(),
    ],
)
def test_point_magnetometers(tmp_path, content):
    (tmp_path / "s.csv").write_bytes(content)
    array = read_sensors(tmp_path / "s.csv", [])
    field, reference, ecg = array.channels
    assert array.body == "chest"
    assert (field.kind, reference.kind, ecg.kind, ecg.coil) == ("field", "reference", "ecg", None)
    np.testing.assert_allclose(field.coil.points, [[-0.0125, 0.04, 0.01]])
    np.testing.assert_allclose(reference.coil.normals, [[0.6, 0.8, 0]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("R1", "a1", "line 3.*already used on line 2"),
        ("0,0,2", "0,0,0", "line 2.*normal of A1 is zero"),
        (",ny", "", "line 1.*'ny' is missing"),
        ("-12.5", "nan", "line 2, column x.*not a finite"),
        ("-12.5", "", "line 2, column x.*empty"),
        ("-12.5,", "", "line 2: the row has 7 cells"),
        ("0.15", "150", "line 3, column z.*Check the unit"),
        (" [cm]", "", "line 1, column y.*unit"),
        ("field", "squid", "line 2, column kind"),
        (SENSORS.partition("\n")[2], "", "no sensors"),
    ],
)
def test_errors_name_the_line(tmp_path, old, new, message):
    (tmp_path / "s.csv").write_text(SENSORS.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_sensors(tmp_path / "s.csv", [])
