"""Finished scores reach the table, and no output takes the place of what is not ours."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading

import openpyxl
import pandas as pd
import pytest

from gaitjax import load_cohort
from gaitjax.data.io import threads
from gaitjax.prediction.predictor import Predictor
from tests.support import ROOT


@pytest.fixture
def walk(lab, tmp_path):
  return shutil.copy(lab / "visit 0.csv", tmp_path / "walk.csv")


@pytest.mark.parametrize(
  ("output", "cause"),
  [
    (".", "is a folder"),
    ("walk.csv/scores.csv", "is a file, not a folder"),
    ("scores.pdf", "not as .pdf"),
    ("recordings.csv", "a cohort's table"),
    ("run/predictions.csv", "belongs to the run"),
    ("link.csv", "will not replace it"),
    ("x" * 300, "too long"),
  ],
)
def test_a_bad_output_is_refused_before_any_work(output, cause, walk, command, monkeypatch):
  monkeypatch.chdir(walk.parent)
  os.symlink("walk.csv", "link.csv")
  os.mkdir("run")
  (walk.parent / "run/config.json").write_text("{}")
  status, printed, errors = command("predict", "pretrained", walk, f"--output={output}")
  assert status == 1
  assert printed == ""
  assert cause in errors


def test_a_link_and_a_pipe_are_written_through(walk, command, tmp_path):
  link = tmp_path / "link.csv"
  link.symlink_to(tmp_path / "far.csv")
  pipe = tmp_path / "pipe"
  os.mkfifo(pipe)
  read = []
  reader = threading.Thread(target=lambda: read.append(pipe.read_text()), daemon=True)
  reader.start()
  for output in (link, pipe):
    assert command("predict", "pretrained", walk, f"--output={output}")[0] == 0
  reader.join(10)
  assert link.is_symlink()
  assert pipe.is_fifo()
  assert read == [(tmp_path / "far.csv").read_text()]


def test_a_workbook_is_a_workbook_and_our_tables_are_no_recordings(
  walk, command, tmp_path, monkeypatch
):
  monkeypatch.chdir(tmp_path)
  walk.rename("=1+1.csv")
  for name in ("scores.xlsx", "scores.tsv", "scores.xlsx"):
    assert command("predict", "pretrained", ".", f"--output={name}")[0] == 0
  (cell,) = openpyxl.load_workbook("scores.xlsx").active["A"][1:]
  assert cell.value == "=1+1.csv"
  assert cell.data_type == "s"
  assert len(pd.read_csv("scores.tsv", sep="\t").p_control) == 1


def test_odd_names_get_their_scores_and_a_skipped_file_is_listed(walk, command, tmp_path):
  shutil.copy(walk, os.fsdecode(os.fsencode(tmp_path) + b"/M\xfcller.csv"))
  shutil.copy(walk, tmp_path / "walk.bin")
  walk.rename(tmp_path / ("歩" * 83 + ".csv"))
  status, _, errors = command(
    "predict",
    "pretrained",
    tmp_path,
    f"--output={tmp_path / 's.csv'}",
    f"--report={tmp_path / 'pages'}",
  )
  assert status == 0
  assert "walk.bin" in errors
  assert len(list(tmp_path.glob("pages/*.html"))) == 2
  assert pd.read_csv(tmp_path / "s.csv").file[0].endswith("Müller.csv")


@pytest.mark.usefixtures("no_figures")
def test_a_page_in_the_way_and_a_file_too_large_cost_no_other_score(
  walk, command, tmp_path, monkeypatch
):
  (tmp_path / "walk.html").write_text("mine")
  huge = shutil.copy(walk, tmp_path / "huge.csv")
  read = Predictor._read_and_assess

  def unless_huge(self, entry, rate_hz):
    if entry.walk == "huge":
      raise MemoryError
    return read(self, entry, rate_hz)

  monkeypatch.setattr(Predictor, "_read_and_assess", unless_huge)
  status = command(
    "predict", "pretrained", huge, walk, f"--output={tmp_path / 's.csv'}", f"--report={tmp_path}"
  )[0]
  table = pd.read_csv(tmp_path / "s.csv")
  assert status == 1
  assert table.p_control.notna().tolist() == [False, True]
  assert "memory" in table.error[0]
  assert (tmp_path / "walk.html").read_text() == "mine"


@pytest.mark.parametrize("place", [0, 1, 5, None])
@pytest.mark.parametrize("flags", [("predict", "pretrained", "--output"), ("inspect", "--strides")])
def test_a_table_to_which_a_column_was_added_is_kept(flags, place, walk, command, tmp_path):
  arguments = [*flags[:-1], walk, f"{flags[-1]}={tmp_path / 's.csv'}"]
  assert command(*arguments)[0] == 0
  table = pd.read_csv(tmp_path / "s.csv")
  table.insert(len(table.columns) if place is None else place, "my note", "fell twice")
  table.to_csv(tmp_path / "s.csv", index=False)
  status, _, errors = command(*arguments)
  assert status == 1
  assert "will not replace it" in errors
  assert "fell twice" in (tmp_path / "s.csv").read_text()


def test_a_table_with_a_cohorts_own_columns_is_written_again(walk, command, tmp_path):
  (tmp_path / "recordings.csv").write_text("file,subject,visit\nwalk.csv,A,2\n")
  for _ in range(2):
    assert command("predict", "pretrained", tmp_path, f"--output={tmp_path / 's.csv'}")[0] == 0
  assert pd.read_csv(tmp_path / "s.csv").visit.tolist() == [2]


def test_load_cohort_warns_of_each_row_that_it_drops(walk, tmp_path):
  shutil.copy(walk, tmp_path / "copy.csv")
  rows = "walk.csv,A,60\ncopy.csv,B,61\nabsent.csv,C,62\nwalk.csv,D,old\n"
  (tmp_path / "recordings.csv").write_text(f"file,subject,age\n{rows}")
  with pytest.warns(UserWarning) as warned:
    assert load_cohort(tmp_path).table.subject.tolist() == ["A"]
  for warning, cause in zip(warned, ("absent.csv", "'old'", "copy has the same"), strict=True):
    assert cause in str(warning.message)


def _start(*arguments):
  command = [sys.executable, "-m", "gaitjax", *map(str, arguments)]
  return subprocess.Popen(
    command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
  )


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGHUP, signal.SIGINT, None])
def test_finished_scores_reach_the_table_after_a_signal_or_a_closed_pipe(how, walk, tmp_path):
  with _start(
    "predict", "pretrained", *[walk] * 200, "--json", f"--output={tmp_path / 's.csv'}"
  ) as process:
    first = json.loads(process.stdout.readline())
    process.send_signal(how) if how else process.stdout.close()
    errors = process.stderr.read()
  table = pd.read_csv(tmp_path / "s.csv")
  assert process.returncode == (128 + how if how else 0)
  assert "Traceback" not in errors
  assert (len(table) < 200) == bool(how)
  assert table.p_control.to_numpy() == pytest.approx(first["probabilities"]["control"])


@pytest.mark.slow
def test_an_interrupted_table_goes_beside_a_whole_one(walk, command, tmp_path):
  output = f"--output={tmp_path / 's.csv'}"
  assert command("predict", "pretrained", walk, output)[0] == 0
  whole = (tmp_path / "s.csv").read_text()
  with _start("predict", "pretrained", *[walk] * 200, "--json", output) as process:
    process.stdout.readline()
    process.terminate()
    errors = process.communicate()[1]
  assert (tmp_path / "s.csv").read_text() == whole
  assert (
    f"s.interrupted-1.csv has {len(pd.read_csv(tmp_path / 's.interrupted-1.csv'))} of" in errors
  )


@pytest.mark.slow
@pytest.mark.parametrize(
  ("words", "absent"),
  [(["--help"], "numpy"), (["--version"], "numpy"), (["predict", "pretrained"], "jax")],
)
def test_nothing_slow_is_imported_that_is_not_used(words, absent, walk):
  command = [sys.executable, "-X", "importtime", "-m", "gaitjax", *words, walk]
  done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
  imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
  assert "argparse" in imported
  assert imported.isdisjoint({absent, "scipy", "matplotlib", "orbax", "sklearn"})


@pytest.mark.slow
def test_forked_workers_give_the_threads_results_in_order_also_from_a_zip(lab, tmp_path):
  archive = shutil.make_archive(tmp_path / "lab", "zip", lab)
  with _start("predict", "pretrained", archive, "--json") as process:
    forked = list(map(json.loads, process.stdout))
  assert forked == list(Predictor("pretrained").predict_all(archive))
  assert len(forked) == 19


def test_threads_keep_the_order_and_leave_a_large_item_alone():
  running = set()
  company = {}

  def work(item):
    running.add(item)
    threading.Event().wait(0.002 * (item % 3))
    company[item] = len(running)
    running.remove(item)
    return item

  assert list(threads.in_order(work, range(30), lambda item: item % 10 == 4)) == list(range(30))
  assert [company[item] for item in (4, 14, 24)] == [1, 1, 1]
