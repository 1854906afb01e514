"""Surfaces, point clouds and conductor files, as people save them."""

import numpy as np
import pytest
import trimesh

from isofield.analysis.errors import InputError
from isofield.storage.conductors.clouds import read_cloud
from isofield.storage.conductors.meshes import read_own_surfaces, read_surface
from isofield.storage.conductors.toml_file import read_conductor_toml
from support import data_file

CORNERS = [(x, y, z) for x in (0, 100) for y in (0, 200) for z in (0, 300)]
QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
BOX_M3 = 0.1 * 0.2 * 0.3
TOML = 'format_version = 1\nunit = "mm"\n[[surface]]\nfile = "a.obj"\nconductivity_s_per_m = 0.2\n'


def ball(radius=100.0, at=(0, 0, 0), subdivisions=2):
    return trimesh.creation.icosphere(subdivisions, radius).apply_translation(at)


def solid(surface):
    mesh = trimesh.Trimesh(surface.vertices, surface.faces, process=False)
    assert mesh.is_watertight
    return mesh


def box_obj(corner=lambda at: f"{at + 1}", extra=""):
    vertices = [f"v {x}.0 {y}.0 {z}.0" for x, y, z in CORNERS]
    faces = [f"{extra}{n}\nf " + " ".join(map(corner, quad)) for n, quad in enumerate(QUADS)]
    return "\n".join([*vertices, "vt 0 0", "vn 0 0 1", *faces, ""])


def box_ply():
    header = ["ply", "format ascii 1.0", "comment Müller", "element vertex 8"]
    header += [f"property float {axis}" for axis in "xyz"]
    header += ["element face 6", "property list uchar int vertex_indices", "end_header"]
    rows = [*CORNERS, *((4, *quad) for quad in QUADS)]
    return "\n".join([*header, *(" ".join(map(str, row)) for row in rows), ""])


def box_as(kind):
    box = trimesh.creation.box((100, 200, 300))
    return box.export(file_type=kind)


BOXES = {
    "quads.obj": lambda: box_obj(extra="# ").encode(),
    "bom.OBJ": lambda: box_obj(extra="g ").replace("\n", "\r\n").encode("utf-8-sig"),
    "wide.obj": lambda: box_obj(extra="s ").replace(" ", "\t").encode("utf-16"),
    "materials.obj": lambda: box_obj(lambda at: f"{at + 1}/1/1", "usemtl Haut ä").encode("cp1252"),
    "backwards.obj": lambda: (box_obj(lambda at: f"{at - 8}//1", "o ") + "v 9 9 9").encode(),
    "commas.obj": lambda: box_obj(extra="# ").replace(".", ",").encode(),
    "binary.stl": lambda: box_as("stl"),
    "solid.stl": lambda: b"solid" + box_as("stl")[5:] + b"\0\0",
    "text.stl": lambda: box_as("stl_ascii").upper().replace("\n", "\r\n").encode("utf-8-sig"),
    "binary.ply": lambda: box_as("ply"),
    "quads.ply": lambda: box_ply().replace("\n", "\r\n\r\n").encode("utf-8-sig"),
}


@pytest.mark.parametrize("name", BOXES)
def test_a_box_however_it_is_saved(tmp_path, name):
    (tmp_path / name).write_bytes(BOXES[name]())
    surface, notes = read_surface(tmp_path / name, "mm")
    assert (len(surface.vertices), len(surface.faces), notes) == (8, 12, ())
    assert solid(surface).volume == pytest.approx(BOX_M3)


@pytest.mark.parametrize("name", ["binary.stl", "text.stl", "binary.ply", "quads.ply"])
def test_a_cut_file_is_refused_by_name(tmp_path, name):
    (tmp_path / name).write_bytes(BOXES[name]()[:-40])
    with pytest.raises(InputError, match=f"{name}.*cut short"):
        read_surface(tmp_path / name, "mm")


@pytest.mark.parametrize(
    ("text", "unit", "words"),
    [
        (box_obj(extra="#"), None, "does not say its unit"),
        (box_obj(extra="#"), "m", "300,000 mm across"),
        (box_obj(extra="#"), "inch", "mm, cm or m, not 'inch'"),
        (box_obj(extra="#") + "f 1 2 9", "mm", "damaged"),
        (box_obj(extra="#") + "f 1 2", "mm", "line 23: f needs three"),
        (box_obj(extra="#").replace("300.0", "nan"), "mm", "not a finite number"),
        ("v 1 2", "mm", "line 1: v needs three numbers"),
        ("v 1 2 3\nv 100 2 3\n", "mm", "no faces"),
        ("A shopping list", "mm", "no points"),
    ],
)
def test_what_is_no_surface_says_why(tmp_path, text, unit, words):
    (tmp_path / "a.obj").write_text(text)
    with pytest.raises(InputError, match=words):
        read_surface(tmp_path / "a.obj", unit)


def test_bodies_in_one_file_share_its_conductivity_unless_they_are_nested(tmp_path):
    lungs = ball(30, (-40, 0, 0)) + ball(30, (40, 0, 0))
    lungs.export(tmp_path / "lungs.stl")
    ball().export(tmp_path / "thorax.ply")
    (ball() + lungs).export(tmp_path / "all.obj")
    own = read_own_surfaces([(tmp_path / "lungs.stl", 0.05), (tmp_path / "thorax.ply", 0.2)], "mm")
    parts = own.body_model().compartments
    assert [part.conductivity_s_per_m for part in parts] == [0.05, 0.05, 0.2]
    centres = sorted(solid(part.surface).center_mass[0] for part in parts)
    assert centres == pytest.approx([-0.04, 0, 0.04], abs=1e-6)
    assert own.notes == ("lungs.stl holds 2 bodies, which share its conductivity.",)
    with pytest.raises(InputError, match=r"all\.obj holds one body inside another"):
        read_own_surfaces([(tmp_path / "all.obj", 0.2)], "mm")


def test_a_fine_scan_is_simplified_and_keeps_its_shape(tmp_path):
    fine = ball(0.1, subdivisions=5).apply_scale((1.7, 2.5, 1.1))
    faces = np.where(np.arange(len(fine.faces))[:, None] % 3, fine.faces, fine.faces[:, ::-1])
    trimesh.Trimesh(fine.vertices, faces, process=False).export(tmp_path / "scan.stl")
    surface, notes = read_surface(tmp_path / "scan.stl", "m")
    assert 1500 < len(surface.vertices) < 2600
    assert "simplified from 10,242 to" in notes[0]
    assert np.linalg.norm(surface.vertices / (0.17, 0.25, 0.11), axis=1) == pytest.approx(1, 3e-3)
    assert abs(solid(surface).volume) == pytest.approx(fine.volume, rel=0.01)

    trimesh.Trimesh(fine.vertices, fine.faces[1:]).export(tmp_path / "open.stl")
    with pytest.raises(InputError, match=r"open\.stl .* limit is 3,000.* not closed: 3 edges"):
        read_surface(tmp_path / "open.stl", "m")


POINTS_MM = np.array([[10.5, 20, -30], [110, -80.25, -45], [-90, 5, -60]])


def table(header, row, mark="."):
    rows = [row.format(*point, n=n).replace(".", mark) for n, point in enumerate(POINTS_MM, 1)]
    return "\r\n".join([header, *rows])


@pytest.mark.parametrize(
    ("name", "text", "unit"),
    [
        ("a.xyz", table("", "{} {} {}"), "mm"),
        ("a.xyz", table("# scanner", "{}\t{}\t{}\t255\t0\t0"), "mm"),
        ("a.pts", table("3", "{} {} {} -1024"), "mm"),
        ("a.csv", table("", "{n},{},{},{}"), "mm"),
        ("a.csv", table("Z [mm];name;X [mm];Y [mm]", "{2};P{n};{0};{1}", ","), None),
        ("a.csv", table("x,y,z\nmm,mm,mm", "{},{},{}"), None),
        ("a.asc", table("//X Y Z", "{} {} {}"), "mm"),
        ("a.obj", table("", "v {} {} {}"), "mm"),
    ],
)
def test_a_cloud_however_it_is_saved(tmp_path, name, text, unit):
    (tmp_path / name).write_bytes(text.encode("utf-8-sig"))
    assert 1e3 * read_cloud(tmp_path / name, unit) == pytest.approx(POINTS_MM)


def test_a_cameras_empty_points_are_left_out_and_counted(tmp_path):
    trimesh.PointCloud([*POINTS_MM / 1e3, [np.nan] * 3]).export(tmp_path / "a.ply")
    notes = []
    assert 1e3 * read_cloud(tmp_path / "a.ply", "m", notes) == pytest.approx(POINTS_MM)
    assert notes == ["Left out of a.ply: 1 empty point."]


@pytest.mark.parametrize(
    ("text", "unit", "words"),
    [
        (table("x,y,z", "{},{},{}"), None, "does not say its unit"),
        (table("x [cm],y [cm],z [cm]", "{},{},{}"), "mm", "another unit"),
        (table("x,y,z", "{},{},{}"), "m", "check whether the file is in mm"),
        (table("x,y,z", "{},{},{}") + "\n1,2", "mm", "line 5: a row must hold"),
        (table("x,y,z", "{},{},{}") + "\n1,2,deep", "mm", "line 5, column z"),
    ],
)
def test_a_clouds_unit_and_rows_are_not_guessed(tmp_path, text, unit, words):
    (tmp_path / "a.csv").write_bytes(text.encode())
    with pytest.raises(InputError, match=words):
        read_cloud(tmp_path / "a.csv", unit)


def test_a_conductor_file_with_an_organ(tmp_path):
    (tmp_path / "meshes").mkdir()
    ball().export(tmp_path / "a.obj")
    ball(20, (0, 0, 50)).export(tmp_path / "meshes" / "heart.stl")
    text = "Organ = 'meshes\\heart.stl'\n" + TOML.replace('"mm"', '"MM"')
    (tmp_path / "c.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    body = read_conductor_toml(tmp_path / "c.toml").body_model()
    assert body.compartments[0].surface.vertices == pytest.approx(ball().vertices / 1e3, abs=1e-9)
    assert solid(body.organ).center_mass == pytest.approx([0, 0, 0.05], abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= 1\n", "= 2\ncolour = 1\n", "needs a newer Isofield"),
        ('unit = "mm"\n', "", "gives no unit"),
        ('"mm"', '"m"', "200,000 mm across"),
        ("unit", "units", "Did you mean unit"),
        ("_s_per_m", "", "Did you mean conductivity_s_per_m"),
        ("0.2", "200", "0.0001 to 10 S/m, not 200"),
        ("0.2", "nan", "not nan"),
        ("0.2", "0,2", "decimal point"),
        ("0.2", "true", "must be a number"),
        ("0.2", '0.2\norgan = "a.obj"', "organ belongs above"),
        ("a.obj", "b.obj", r"no file .*b\.obj"),
        ("[[surface]]", "[surface]", r"\[\[surface\]\]"),
        ("unit", 'organ = "far.obj"\nunit', r"far\.obj does not lie within a\.obj"),
    ],
)
def test_a_faulty_conductor_file_says_what_to_mend(tmp_path, old, new, words):
    ball().export(tmp_path / "a.obj")
    ball(20, (0, 0, 150)).export(tmp_path / "far.obj")
    (tmp_path / "c.toml").write_text(TOML.replace(old, new))
    with pytest.raises(InputError, match=words):
        read_conductor_toml(tmp_path / "c.toml")


def test_the_shared_thorax_keeps_its_vertices_in_order():
    body = read_conductor_toml(data_file("torso/torso.toml")).body_model()
    lines = data_file("torso/thorax.obj").read_text().splitlines()
    written = np.array([line.split()[1:] for line in lines if line.startswith("v ")], float)
    assert 1e3 * body.compartments[0].surface.vertices == pytest.approx(written)
    assert [part.conductivity_s_per_m for part in body.compartments] == [0.2, 0.05, 0.05]
