import hashlib
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.data.cohorts import audit, cohort
from gaitjax.data.cohorts.cohort import read_cohort, synthetic_cohort
from gaitjax.data.io import sources
from gaitjax.tasks import TASKS
from tests.support import FORCE, write_walk

MADE = synthetic_cohort(6, 5)
CLEAN = (
  "file,subject,diagnosis,hoehn_yahr,height_m\na.txt,Zoé,parkinson,2.5,1.7\nb.txt,007,control,,\n"
)


@pytest.fixture
def folder(tmp_path):
  (tmp_path / "lab").mkdir()
  for name, recording in zip("abcd", MADE.recordings, strict=False):
    write_walk(tmp_path / "lab" / f"{name}.txt", recording.values)
  (tmp_path / "lab/recordings.csv").write_text(CLEAN)
  return tmp_path / "lab"


@pytest.mark.parametrize(
  ("content", "encoding"),
  [
    (CLEAN, "utf-8-sig"),
    (CLEAN, "cp1252"),
    (CLEAN.replace(",", "\t").replace("\n", "\r"), "utf-16"),
    ("# file and subject list\nOur cohort\n\n" + CLEAN.replace("\n", ",,\r\n,,,\r\n"), "utf-8"),
    (
      "Height (cm);DIAGNOSIS;Subject;File;Hoehn Yahr\n170;PD;Zoé;A.TXT;2,5\n;CO;007;./b.txt\n",
      "utf-8",
    ),
    (
      "file,subject,notes,diagnosis,hoehn_yahr,height_m\n"
      'a.txt,"Zoé","one\ntwo",PD,"2,5",17e-1\nb.txt,007,5" tall,Control\n',
      "utf-8",
    ),
    (
      "file  subject diagnosis hoehn_yahr height_m\na.txt Zoé PD 2.5 1.7\nb.txt 007 CO NA NA\n",
      "utf-8",
    ),
  ],
)
def test_each_form_of_the_table_gives_the_same_cohort(content, encoding, folder):
  clean = read_cohort(folder)
  assert clean.table[["subject", "diagnosis"]].values.tolist() == [
    ["Zoé", "parkinson"],
    ["007", "control"],
  ]
  (folder / "recordings.csv").write_bytes(content.encode(encoding))
  assert read_cohort(folder).fingerprint() == clean.fingerprint()


def test_a_file_whose_name_starts_with_a_hash_is_no_comment(folder):
  (folder / "c.txt").rename(folder / "#3.txt")
  (folder / "recordings.csv").write_text(CLEAN + "# left the study, 2021\n#3.txt,c,PD\n")
  assert read_cohort(folder).table.walk.tolist() == ["a", "b", "#3"]


def test_the_table_may_be_a_spreadsheet(folder):
  clean = read_cohort(folder)
  pd.read_csv(folder / "recordings.csv", dtype={"subject": str}).to_excel(
    folder / "Recordings.XLSX", index=False
  )
  (folder / "recordings.csv").unlink()
  assert read_cohort(folder).fingerprint() == clean.fingerprint()


def test_a_zip_with_a_nested_folder_and_macos_extras_is_its_folder(folder, tmp_path):
  with zipfile.ZipFile(tmp_path / "Lab é.ZIP", "w") as archive:
    for path in folder.iterdir():
      archive.write(path, f"top/nested/{path.name}")
    archive.writestr("__MACOSX/recordings.csv", b"\x00\x05")
    archive.writestr("top/nested/._a.txt", b"\x00\x05")
  assert read_cohort(tmp_path / "Lab é.ZIP").fingerprint() == read_cohort(folder).fingerprint()


def test_all_bad_files_and_rows_are_listed_at_once(folder, tmp_path):
  (folder / "c.txt").write_text((folder / "c.txt").read_text()[:3000])
  outside = shutil.copy(folder / "a.txt", tmp_path / "outside.txt")
  (folder / "link.txt").symlink_to(outside)
  rows = ["c.txt,c,PD", "gone.txt,g,PD", "d.txt,007,PD", "../outside.txt,o,PD", f"{outside},o,PD"]
  rows += ["link.txt,l,PD", "a.txt,z,PD", "e.txt,e,maybe", "e.txt,e,PD,2.2"]
  (folder / "recordings.csv").write_text(CLEAN + "\n".join(rows))
  read = read_cohort(folder)
  expected = [
    "c.txt, line",
    "line 5: the listed file 'gone.txt' is missing",
    "line 6: subject '007' has the diagnosis parkinson here and control at",
    "line 7: '../outside.txt' lies outside",
    "outside.txt' lies outside",
    "line 9: 'link.txt' is a link to outside",
    "line 10: the walk 'a' is already listed",
    "line 11: diagnosis is 'maybe'",
    "line 12: hoehn_yahr is '2.2'",
  ]
  assert len(read.faults) == len(expected)
  assert [part for part in expected if part not in "\n".join(read.faults)] == []
  assert read.table.walk.tolist() == ["a"]


@pytest.mark.parametrize("member", ["../a.txt", "/a.txt", "C:\\a.txt", "top/../../a.txt"])
def test_a_zip_member_that_points_outside_is_refused(member, tmp_path):
  with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
    archive.writestr(member, "1")
  with pytest.raises(GaitjaxError, match="points outside the zip"):
    read_cohort(tmp_path / "a.zip")


def test_a_zip_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
  monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", 2**20)
  with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
    archive.writestr("a.txt", "0" * 2**21)
  with pytest.raises(GaitjaxError, match="unpacks to"):
    read_cohort(tmp_path / "a.zip")


def test_a_second_load_parses_only_what_changed(folder, monkeypatch):
  read_cohort(folder)
  parsed = []
  parse = FORCE.read
  monkeypatch.setattr(FORCE, "read", lambda r: parsed.append(r.source.stem) or parse(r))
  write_walk(folder / "b.txt", MADE.recordings[1].values * 1.25)
  assert read_cohort(folder).recordings[1].values.max() > 1.2 * MADE.recordings[1].values.max()
  assert parsed == ["b"]


@pytest.mark.parametrize(
  "damage", [lambda b: b[:100], lambda b: b[:900] + b"xxxx" + b[904:], lambda b: b""]
)
def test_a_damaged_cache_is_reported_and_rebuilt(damage, folder, tmp_path, monkeypatch, command):
  monkeypatch.setenv("GAITJAX_CACHE", str(tmp_path / "cache"))
  clean = read_cohort(folder)
  for path in (tmp_path / "cache").rglob("*.npz"):
    path.write_bytes(damage(path.read_bytes()))
  assert "cache entry is damaged" in command("inspect", folder)[2]
  assert command("inspect", folder)[2] == ""
  np.testing.assert_array_equal(
    read_cohort(folder).recordings[0].values, clean.recordings[0].values
  )


def test_physionets_layout_gives_labels_speeds_and_checksums(tmp_path):
  for name, recording in zip(
    ["GaPt03_10", "JuCo01_01", "SiPt02_01"], MADE.recordings, strict=False
  ):
    write_walk(tmp_path / f"{name}.txt", recording.values)
  (tmp_path / "demographics.txt").write_text(
    "ID\tGroup\tGender\tHeight\tUPDRS\tSpeed_01\tSpeed_10\t\t\r\n"
    "GaPt03\t1\t2\t1.45\t20\tNaN\t0.778\r\nJuCo01\t2\t1\t167\tNaN\t1.089\tNaN\t\r\n\t\t\r\n"
  )
  (tmp_path / "SHA256SUMS.txt").write_text(f"{hashlib.sha256(b'').hexdigest()} SiPt02_01.txt\n")
  read = read_cohort(tmp_path)
  assert read.table[["study", "diagnosis", "gender", "height_m", "speed_mps"]].values.tolist() == [
    ["Ga", "parkinson", "female", 1.45, 0.778],
    ["Ju", "control", "male", 1.67, 1.089],
  ]
  assert "SiPt02_01.txt: differs from its checksum" in read.faults[0]


def _made(rows, recordings=None):
  rows = [{"subject": f"s{i}", "file": ""} | row for i, row in enumerate(rows)]
  table = cohort.cohort_table([f"w{i}" for i in range(len(rows))], rows)
  return cohort.Cohort(
    table, tuple(MADE.recordings[i] for i in recordings or range(len(rows))), FORCE
  )


@pytest.mark.parametrize(
  ("keep", "groups"),
  [
    ((), {"w0": "s0", "w1": "s1"}),
    (["w2"], {"w1": "s1", "w2": "s2"}),
    (["w0", "w2"], {"w0": "s0", "w1": "s1", "w2": "s0"}),
  ],
)
def test_one_of_identical_files_is_kept_and_the_user_can_overrule(keep, groups):
  table = audit.audit(_made([{}, {}, {}], [0, 1, 0]), keep=keep)[0].table
  assert dict(zip(table.walk, table.group, strict=True)) == groups


def test_aliases_need_another_study_and_an_equal_body_or_equal_scores():
  body = {"age": 60, "height_m": 1.7, "weight_kg": 70, "gender": "male"}
  near = body | {"age": 61, "weight_kg": 73}
  rows = [
    body | {"study": "A", "tug_s": 9.5},
    near | {"study": "B", "tug_s": 9.5},
    body | {"study": "C"},
  ]
  rows += [near | {"study": "B", "tug_s": 8}, body | {"study": "D", "gender": "female"}]
  assert audit.audit(_made(rows))[1].aliases == (("s0", "s1", "s2"),)
  assert audit.audit(_made(rows), join_aliases=False)[0].table.group.nunique() == 5
  assert audit.audit(_made([body] * 6))[1].aliases == ()


def test_updrs_classes_follow_the_cuts_and_an_unscored_patient_is_left_out():
  rows = [
    {"diagnosis": "control"},
    {"diagnosis": "control", "updrs": 9},
    {"diagnosis": "parkinson"},
  ]
  rows += [{"diagnosis": "parkinson", "updrs": score} for score in (5, 15, 34, 35)]
  labelled, labels = TASKS["updrs"].label(_made(rows))
  assert [labels.classes[label] for label in labels.of_walks] == ["1", "1", "2", "3", "4", "5"]
  assert "s2" in labelled.findings[-1]


def test_the_audit_of_the_real_set(physionet):
  read = read_cohort(physionet)
  audited, found = audit.audit(read)
  assert len(read.table) == 306
  assert read.table.subject.nunique() == 165
  assert len(audited.table) == 303
  assert sum((len(r.values) - 100) // 50 + 1 for r in read.recordings) == 65_918
  assert [c.dropped for c in found.copies] == [("GaPt18_01",), ("JuPt01_01",), ("JuPt29_03",)]
  assert found.aliases == (
    ("GaCo11", "JuCo02", "SiCo04"),
    ("GaCo12", "JuCo03", "SiCo03"),
    ("GaPt32", "JuPt20", "SiPt25"),
    ("JuCo13", "SiCo13"),
    ("JuCo21", "SiCo16"),
  )
  staged, labels = TASKS["hoehn_yahr"].label(audited)
  assert staged.table.subject.groupby(labels.of_walks).nunique().tolist() == [72, 55, 28, 10]


def test_a_notebook_gets_the_table_and_the_signals(lab):
  table, signals = gaitjax.load_cohort(lab)
  assert list(signals) == table.walk.tolist()
  assert table.group.nunique() == 14
  written = np.loadtxt(lab / "visit 3.csv")
  np.testing.assert_allclose(signals["visit 3"].reset_index(), written, atol=1e-3)
  assert list(signals["visit 3"])[-3:] == ["R8", "L_total", "R_total"]


def test_a_table_under_another_name_gets_one_message(example, command, tmp_path):
  folder = shutil.copytree(example / "cohort", tmp_path / "cohort")
  (folder / "recordings.csv").rename(folder / "people.csv")
  status, output, errors = command("inspect", folder)
  assert status == 1
  assert output == ""
  assert errors.count("\n") == 1
  assert "people.csv looks like the cohort's table" in errors
