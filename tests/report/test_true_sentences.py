"""What goes into a paper is true of the run: small samples, a person's facts, the methods text."""

import json
import shutil

import pandas as pd
import pytest
import scipy.stats

import gaitjax
from gaitjax.report import method_words

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def eight(example, tmp_path):
  """A folder with eight people, whom the pretrained model scores right, and their table."""
  table = pd.read_csv(example / "cohort/recordings.csv", comment="#")[:8]
  (tmp_path / "cohort").mkdir()
  for name in table.file:
    shutil.copy(example / "cohort" / name, tmp_path / "cohort")
  return table


@pytest.fixture
def evaluated(command, tmp_path):
  def of(table):
    table.to_csv(tmp_path / "cohort/recordings.csv", index=False)
    line = ("evaluate", "pretrained", tmp_path / "cohort", f"--workdir={tmp_path}/run")
    status, _, errors = command(*line)
    assert status == 0, errors
    return json.loads((tmp_path / "run/metrics.json").read_text())

  return of


@pytest.fixture
def exported(command, tmp_path):
  def of():
    assert command("report", tmp_path / "run", f"--export={tmp_path}/paper")[0] == 0
    return tmp_path / "paper"

  return of


def test_no_error_gets_the_exact_interval(eight, evaluated):
  scores = evaluated(eight)["subject"]
  for name, count in (("accuracy", 8), ("sensitivity", 4), ("specificity", 4)):
    exact = scipy.stats.binomtest(count, count).proportion_ci()
    assert scores["ci"][name] == pytest.approx(exact)
  assert 0.4 < scores["ci"]["auc"][0] < 0.7


def test_a_score_of_0_over_0_is_none(eight, evaluated):
  scores = evaluated(eight.query("diagnosis == 'control'"))["subject"]
  assert [scores[name] for name in ("precision", "f1", "mcc", "specificity")] == [None] * 3 + [1]


@pytest.mark.slow
def test_facts_on_one_row_hold_for_the_person_and_every_warning_is_exported(
  eight, example, evaluated, exported, tmp_path
):
  later = pd.read_csv(example / "cohort/recordings.csv", comment="#")[8:16]
  for name in later.file:
    shutil.copy(example / "cohort" / name, tmp_path / "cohort")
  later = later[["file", "diagnosis"]].assign(subject=eight.subject.to_numpy())
  run = evaluated(pd.concat([later, eight]))
  paper = exported()
  cohort = pd.read_csv(paper / "cohort.csv", index_col=0)
  assert cohort.All["Sex: female, n (%)"] == "4 (50%)"
  assert cohort.All["Age (years), mean (SD)"].startswith(f"{eight.age.mean():.1f}")
  assert "Sex: female" not in "".join(path.read_text() for path in paper.glob("subgroups.csv"))
  for path in (*paper.glob("*.tex"), paper / "methods.txt"):
    assert not [name for name in eight.file if name.removesuffix(".csv") in path.read_text()]
  assert (paper / "scores.csv").read_text().count("SYNTHETIC") == 1
  notes = (paper / "notes.txt").read_text()
  assert all(note in notes for note in [*run["warnings"], *run["audit"], "SYNTHETIC"])
  assert "might not have been noticed" in (paper / "methods.txt").read_text()
  assert "SMD" in (paper / "gait.csv").read_text()


def test_codes_drop_nobody_and_are_named(eight, evaluated):
  run = evaluated(eight.assign(sex=[1, 2] * 4, age=["#NULL!", ".", -99, 999, 60, 61, 62, 63]))
  assert run["subject"]["count"] == 8
  assert "4 cells of age are taken as missing" in " ".join(run["audit"])
  assert "kept as codes" in " ".join(run["audit"])


def test_a_table_under_another_name_is_named(eight, command, tmp_path):
  table = eight[["file", "subject", "diagnosis"]].set_axis(["File name", "ID", "Group"], axis=1)
  table.to_csv(tmp_path / "cohort/participants.csv", index=False)
  errors = command("evaluate", "pretrained", tmp_path / "cohort", f"--workdir={tmp_path}/run")[2]
  assert "participants.csv" in errors
  assert "file, subject and diagnosis" in errors


def test_the_table_of_predict_carries_the_cohorts_columns(example, command, tmp_path):
  line = ("predict", "pretrained", example / "conditions", f"--output={tmp_path}/a.csv")
  assert len(command(*line)[1].splitlines()) < 10
  given = pd.read_csv(example / "conditions/recordings.csv", comment="#").drop(columns="file")
  scores = pd.read_csv(tmp_path / "a.csv")
  pd.testing.assert_frame_equal(scores[given.columns], given)
  assert set(scores.duration_s) == {15}


@pytest.mark.parametrize(
  ("spec", "settings", "said", "unsaid"),
  [
    ("cnn_lstm", {}, "zhao2018", "naimi"),
    ("lpgnet:robust", {"train.learning_rate": 0.0123}, "0.0123", "residual was"),
    ("fog_pooled", {"episodes.threshold": 0.45}, "0.45", "0.3 "),
    ("fog_pooled", {"train.init_from": "pretrained"}, "0.002", "0.003"),
  ],
)
def test_a_method_describes_its_own_settings(spec, settings, said, unsaid):
  config = gaitjax.load_config(spec, settings)
  text = method_words.of(config.to_dict(), ["a", "b"])
  assert said in text
  assert unsaid not in text


@pytest.mark.slow
def test_covariates_read_the_named_columns_and_no_signal(example, tmp_path):
  folder = shutil.copytree(example / "cohort", tmp_path / "cohort")
  table = pd.read_csv(folder / "recordings.csv", comment="#")
  table = table.assign(smell=(table.diagnosis == "control").map({True: "good", False: "poor"}))
  table.to_csv(folder / "recordings.csv", index=False)
  aucs = {}
  for column in ("smell", "sex"):
    settings = {"data.path": str(folder), "protocol.folds": 2, "covariates.columns": (column,)}
    run = gaitjax.run(gaitjax.load_config("covariates", settings), tmp_path / column)
    aucs[column] = run["subject"]["auc"]
  assert aucs["smell"] == 1
  assert aucs["sex"] <= 0.5
