"""Files that are damaged, odd, or made to be too large."""

import contextlib
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gaitjax import GaitjaxError
from gaitjax.data.cohorts.cohort import read_cohort
from gaitjax.data.io import sources
from tests import support
from tests.data.io import fuzz
from tests.data.sensors import devices

_PIECES = [
  *(bytes([byte]) for byte in b'\t\n\r",;:.-e9 \0\xff#['),
  b"1e308",
  b"nan",
  b"9" * 30,
  b"",
]


@pytest.mark.parametrize("seed", range(12))
def test_any_bytes_give_a_result_or_our_own_error(seed):
  rng = np.random.default_rng(seed)
  for sample in fuzz.samples():
    content = bytearray(sample[: rng.choice([len(sample), rng.integers(2, len(sample))])])
    for _ in range(rng.integers(1, 6)):
      at = 1 + rng.integers(min(rng.choice([250, len(content)]), len(content)))
      content[at : at + rng.choice([0, 1, 40])] = _PIECES[rng.integers(len(_PIECES))]
    fuzz.read(bytes(content))


def test_a_damaged_c3d_file_cannot_crash_the_process(command, tmp_path):
  path = devices.c3d(tmp_path)
  path.write_bytes(path.read_bytes()[:516] + b"\x7f" * 3000)
  status, _, errors = command("inspect", path, "--feet=R,L")
  assert status == 1
  assert "a.c3d: " in errors


def test_a_workbook_that_expands_without_end_is_refused_unread(command, tmp_path):
  path = tmp_path / "a.xlsx"
  openpyxl.Workbook().save(path)
  with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
    archive.writestr("xl/worksheets/sheet2.xml", b"<row/>" * 2**21)
  assert "unpacks to 12 MiB, over the limit" in command("inspect", path)[2]


def test_a_zip_that_expands_without_end_is_refused_unread(command, tmp_path):
  path = tmp_path / "a.zip"
  with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
    archive.writestr("a.txt", b"0\t0\t0\n" * 2**23)
  assert "over the limit" in command("inspect", path)[2]


def test_gzip_and_parquet_that_expand_without_end_are_refused(command, tmp_path):
  (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"x,y,z\n" + b"1,0,0\n" * 2**23, 1))
  pd.DataFrame(np.ones((2**21, 3), "i1"), columns=list("xyz")).to_parquet(tmp_path / "a.parquet")
  for name in ("a.csv.gz", "a.parquet"):
    assert "over the limit" in command("inspect", tmp_path / name, "--rate-hz=100")[2]


def test_a_formula_with_no_value_is_not_taken_for_an_empty_cell(tmp_path):
  def save(name, rows):
    book = openpyxl.Workbook()
    for row in rows:
      book.active.append(row)
    book.save(tmp_path / name)

  rows = np.array(support.cells(devices.WALK.values[:500]), float).tolist()
  rows[6][3] = "=A1*2"
  save("a.xlsx", rows)
  with pytest.raises(GaitjaxError, match="line 7, column 4: a formula with no value"):
    support.read_force(sources.file_source(tmp_path / "a.xlsx"))
  save("recordings.xlsx", [["file", "subject", "age"], ["a.xlsx", "A", "=2024-1950"]])
  with pytest.raises(GaitjaxError, match="line 2: age is a formula with no value"):
    read_cohort(tmp_path)


def test_a_name_in_a_zip_made_on_macos_keeps_its_letters(tmp_path):
  path = tmp_path / "a.zip"
  with zipfile.ZipFile(path, "w") as archive:
    archive.writestr("MXXXller.csv", "")
  path.write_bytes(path.read_bytes().replace(b"XXX", "u\u0308".encode()))
  with contextlib.closing(sources.open_folder(path)) as folder:
    assert list(folder.files) == ["Müller.csv"]


def test_a_console_without_a_letter_gets_an_escape(tmp_path):
  path = support.write_walk(tmp_path / "歩行.txt", devices.WALK.values)
  process = support.start("inspect", path, program=("-m", "gaitjax"), PYTHONIOENCODING="cp1252")
  assert "\\u6b69" in support.finish(process)
