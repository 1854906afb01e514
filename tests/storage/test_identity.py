"""Names for a de-identified copy that give the patient away, and ordinary ones that do not."""

from datetime import date

import edfio
import mne
import numpy as np
import pytest
from mne_made import mne_info

from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.errors import InputError
from isofield.storage.exporters.export import BidsLabels, ExportTarget, export
from isofield.storage.identity.details import identity_on_card
from isofield.storage.recording import OpenOptions
from support import simulate_file

BORN = date(1980, 3, 7)
ORDINARY = """sub-01 rest 01 02 001 1001 case07 de-identified sub-01_ses-01_task-rest_meg
restingstate listening counting baseline study2024 1980 aef mcg_raw eyesClosed emptyroom
病例01 静息 S12 out"""
NAMES = {
    (
        "Müller",
        "Hans",
    ): """Müller Mueller Muller MULLER mUELLER Mu\u0308ller hansmueller
        MuellerHans01 hmuller muellerh h_muell mue mull mllr HM h.m. hamu
        restmuller Мюллер ｍｕｌｌｅｒ xhans""",
    ("Mueller", "Joerg"): "Müller Muller jorg Jörg",
    ("Weiß", "Søren"): "weiss weis soeren soren",
    (
        "王",
        "小明",
    ): "王小明 小明 王 王先生 王小明心磁 wangxiaoming XiaomingWang wang_xm wxm xiaoming",
    ("张伟", ""): "张伟 張偉 病例张伟01 zhangwei zhang_w weizhang",
    ("Wang", "Xiaoming"): "王小明 王先生 小明01 wangxm",
    ("Li", "Na"): "lina nali li_01 李娜 LiRest",
    ("김", "민수"): "김민수 kim kimminsu minsu",
    ("Иванов", "Юрий"): "Иванов ivanov Iwanow ivanoff yuriy jurij",
    ("O'Brien-Smith", "Mary Ann"): "obrien OBrien smith maryann brien",
    ("de Vries", "Jan"): "devries vries jdv jan",
    ("Restrepo", "Subhash"): "restrepo restr subh",
    ("Nguyễn", "Thị Đào"): "nguyen dao NguyenThiDao",
}


def identity(family="Müller", given="Hans", number="A-004711"):
    patient = Patient(id="f" * 32, family_name=family, given_name=given, number=number, born=BORN)
    return identity_on_card(patient)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_found_in_any_spelling_and_ordinary_words_pass(name):
    found_in = identity(*name).found_in
    assert [text for text in NAMES[name].split() if found_in(text) != "name"] == []
    assert [text for text in ORDINARY.split() if found_in(text)] == []


def test_a_birth_date_is_found_in_any_order_and_spelling():
    texts = """1980-03-07 19800307 07031980 03071980 7.3.1980 3-7-80 800307 070380 x19800703y 731980
        07MAR1980 7mar80 March_7th_1980 7März1980 7_de_marzo_de_1980 7.III.1980 1980年3月7日
        一九八〇年三月七日 １９８００３０７ 0119800307 1980-03 born7thmarch1980 7марта1980"""
    assert [text for text in texts.split() if identity().found_in(text) != "birth date"] == []
    assert not any(map(identity().found_in, ["19810307", "2024-03-07", "sub-07_ses-03_run-80"]))


def test_a_number_is_found_without_its_letters_and_zeros():
    texts = ["A-004711", "a004711", "004711", "4711", "case4711x", "47-11", "99004711"]
    assert {identity().found_in(text) for text in texts} == {"number"}
    assert not identity().found_in("4712")
    assert not identity(number="1").found_in("sub-01")
    assert not identity(number="P001").found_in("sub-001")
    assert identity(number="P001").found_in("p001") == "number"


def foreign_fif(path, **subject):
    info = mne.pick_info(mne_info(), range(30))
    info["subject_info"] = subject
    mne.io.RawArray(np.zeros((30, 50)), info, verbose="error").save(path, verbose="error")
    return path


def foreign_edf(path, field):
    edfio.Edf([edfio.EdfSignal(np.arange(100.0), 100, label="ECG", physical_dimension="mV")]).write(
        path
    )
    content = path.read_bytes()
    path.write_bytes(content[:8] + field.ljust(80) + content[88:])
    return path


SOURCES = {
    "card": lambda folder: simulate_file(
        folder / "in.h5",
        1,
        card=ExamCard(patient=Patient(family_name="Müller", number="X-4711", born=BORN)),
    ),
    "fif": lambda folder: foreign_fif(
        folder / "in_raw.fif", last_name="Müller", his_id="X-4711", birthday=BORN
    ),
    "edf+": lambda folder: foreign_edf(folder / "in.edf", b"X-4711 M 07-MAR-1980 Mueller_Hans"),
    "edf": lambda folder: foreign_edf(folder / "in.edf", b"M\xfcller, Hans *07.03.1980 ID 4711"),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_an_export_refuses_what_its_source_knows_of_the_patient(tmp_path, kind):
    source = SOURCES[kind](tmp_path)
    for stem, detail in [("hmuller", "name"), ("07031980", "birth date"), ("c4711", "number")]:
        with pytest.raises(InputError, match=f"patient's {detail}") as refusal:
            export(source, OpenOptions(), ExportTarget(tmp_path / f"{stem}.edf", deidentify=True))
        assert stem not in str(refusal.value)
    assert list(tmp_path.iterdir()) == [source]
    export(source, OpenOptions(), ExportTarget(tmp_path / "sub-01_rest.edf", deidentify=True))
    export(source, OpenOptions(), ExportTarget(tmp_path / "muller.edf"))


@pytest.mark.parametrize(
    ("labels", "what"),
    [
        (("muell", "rest"), "subject"),
        (("01", "restMuller"), "task"),
        (("01", "a", "800307"), "session"),
    ],
)
def test_bids_labels_are_checked_against_a_fif_subject(tmp_path, labels, what):
    with pytest.raises(InputError, match=f"{what} label holds"):
        export(
            SOURCES["fif"](tmp_path),
            OpenOptions(),
            ExportTarget(tmp_path / "set", bids=BidsLabels(*labels)),
        )


def test_placeholders_and_pseudonyms_are_nobody(tmp_path):
    fif = foreign_fif(tmp_path / "in_raw.fif", last_name="mne_anonymize", his_id="sub-01", id=1)
    for source in (fif, foreign_edf(tmp_path / "in.edf", b"X F X Anonymous")):
        out = tmp_path / f"sub-01_anonymous_x_{source.suffix[1:]}.h5"
        export(source, OpenOptions(), ExportTarget(out, deidentify=True))
        assert out.exists()
