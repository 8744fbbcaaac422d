"""No output replaces a recording or a cohort's table, whether or not it is an input."""

import shutil

import pytest

from tests.support import snapshot

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]


@pytest.fixture(autouse=True)
def folder(lab, tmp_path, monkeypatch):
  shutil.copytree(lab, tmp_path, dirs_exist_ok=True)
  monkeypatch.chdir(tmp_path)
  (tmp_path / "sweep.toml").write_text('config = "sensor_means:demo"')
  return tmp_path


@pytest.mark.parametrize("original", ["visit 0.csv", "recordings.csv"])
@pytest.mark.parametrize(
  ("victim", "arguments"),
  [
    ("a.csv", ["predict", "RUN", "--output", "a.csv", "visit 1.csv"]),
    ("a.csv", ["predict", "RUN", "a.csv", "--output=a.csv"]),
    ("visit_1.html", ["predict", "RUN", "visit 1.csv", "--report=."]),
    ("a.png", ["inspect", "visit 1.csv", "--plot=a.png"]),
    ("a.csv", ["report", "RUN", "RUN", "--output=a.csv"]),
    ("results.csv", ["sweep", "sweep.toml", "--workdir=."]),
    ("predictions.csv", ["train", "--config=sensor_means:demo", "--workdir=."]),
    ("splits.csv", ["evaluate", "pretrained", ".", "--workdir=."]),
  ],
)
def test_a_users_file_is_left_as_it_was(original, victim, arguments, trained, command, folder):
  shutil.copy(original, victim)
  before = snapshot(folder)
  status, _, errors = command(*(trained if word == "RUN" else word for word in arguments))
  assert status == 1
  assert victim in errors
  assert snapshot(folder) == before


@pytest.mark.parametrize(
  "arguments",
  [
    ["predict", "RUN", "visit 1.csv", "--output=out", "--report=."],
    ["report", "RUN", "RUN", "--output=out"],
  ],
)
def test_an_empty_file_and_an_earlier_output_are_replaced(arguments, trained, command, folder):
  (folder / "out").touch()
  for _ in range(2):
    assert command(*(trained if word == "RUN" else word for word in arguments))[0] == 0
    assert (folder / "out").stat().st_size


def test_a_table_of_scores_that_has_become_a_cohorts_table_is_kept(trained, command, folder):
  assert command("predict", trained, "visit 1.csv", "--output=scores.csv")[0] == 0
  shutil.copy("scores.csv", "recordings.csv")
  assert command("predict", trained, "visit 2.csv", "--output=recordings.csv")[0] == 1
  assert "visit 1.csv" in (folder / "recordings.csv").read_text()


@pytest.mark.parametrize(
  ("output", "arguments"),
  [
    ("out.csv", ["predict", "RUN", "visit 1.csv", "--output=out.csv"]),
    ("out.xlsx", ["predict", "RUN", "visit 1.csv", "--output=out.xlsx"]),
    ("pages/visit_1.html", ["predict", "RUN", "visit 1.csv", "--report=pages"]),
    ("marked/waist_events.tsv", ["predict", "pretrained", "WAIST", "--events=marked"]),
    ("out.csv", ["inspect", "visit 1.csv", "--strides=out.csv"]),
    ("out.html", ["report", "RUN", "RUN", "--output=out.html"]),
    ("paper/methods.txt", ["report", "RUN", "--export=paper"]),
    ("swept/results.csv", ["sweep", "sweep.toml", "--workdir=swept"]),
    ("swept/comparison.html", ["sweep", "sweep.toml", "--workdir=swept"]),
  ],
)
def test_an_output_is_replaced_only_while_no_byte_of_it_has_changed(
  output, arguments, trained, example, command, folder
):
  places = {"RUN": shutil.copytree(trained, folder / "run"), "WAIST": example / "waist.csv"}
  words = [places.get(word, word) for word in arguments]
  assert command(*words)[0] == command(*words)[0] == 0
  edited = (folder / output).read_bytes()[:-1] + b"\tchecked\n"
  (folder / output).write_bytes(edited)
  status, _, errors = command(*words)
  assert status == 1
  assert output in errors
  assert (folder / output).read_bytes() == edited


def test_a_table_that_is_edited_during_the_work_is_kept_and_so_are_the_scores(
  trained, command, folder, monkeypatch
):
  def edit(result):
    (folder / "out.csv").write_text("mine")
    return ""

  monkeypatch.setattr("gaitjax.report.terminal.prediction", edit)
  assert command("predict", trained, "visit 1.csv", "--output=out.csv")[0] == 1
  assert (folder / "out.csv").read_text() == "mine"
  assert "visit 1.csv" in (folder / "out.interrupted-1.csv").read_text()
