"""Nobody whom a model has seen is tested on it, and `subject_disjoint` says what was checked."""

import json
from pathlib import Path

import numpy as np
import pytest

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.methods.base import Start
from gaitjax.methods.freezing import pooled
from tests.support import SMALL, flags, small, write_walk

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

EVERYONE = synthetic_cohort(40, 20)
# The first 14 people are those of `lab`.
IS_NEW = (EVERYONE.table.subject > "synthetic013").to_numpy()
NEW = EVERYONE.where(IS_NEW & ~EVERYONE.table.subject.duplicated().to_numpy())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)


def _cohort(name, ids, first=0):
  """Writes walks of new people under these IDs."""
  Path(name).mkdir()
  table = NEW.table[["diagnosis"]][first : first + len(ids)].assign(subject=ids)
  table["file"] = [f"{number}.csv" for number in range(len(ids))]
  for file, recording in zip(table.file, NEW.recordings[first:], strict=False):
    write_walk(Path(name, file), recording.values)
  table.to_csv(Path(name, "recordings.csv"), index=False)
  return name


NAMES = [f"P{number}" for number in range(12)]
WITH_TWO_OF_THE_LAB = ["Synthetic01", "synthetic002_visit2", *NAMES[2:]]


def _evaluated(command, run, cohort, *more):
  workdir = f"--workdir=evaluation{len(list(Path().glob('evaluation*')))}"
  status, output, errors = command("evaluate", run, cohort, workdir, "--json", *more)
  assert status == 0, errors
  metrics = json.loads(output)
  return metrics["cohort"]["people"], metrics["subject_disjoint"]


def test_a_shared_id_stops_evaluate_until_the_user_says_whose_it_is(trained, command):
  cohort = _cohort("again", WITH_TWO_OF_THE_LAB)
  status, _, errors = command("evaluate", trained, cohort, "--workdir=there")
  assert status == 1
  assert "Synthetic01, synthetic002_visit2" in errors
  assert "--shared-ids=same" in errors
  assert not Path("there").exists()
  assert _evaluated(command, trained, cohort, "--shared-ids=same") == (10, True)
  assert _evaluated(command, trained, cohort, "--shared-ids=different") == (12, True)
  assert _evaluated(command, trained / "model", cohort) == (12, None)
  assert _evaluated(command, "pretrained", cohort) == (12, None)
  assert not any(b"synthetic0" in path.read_bytes() for path in trained.glob("model/*"))


def test_a_cropped_copy_at_50_hz_is_left_out_even_by_a_bare_model(lab, trained, command):
  cohort = _cohort("copies", NAMES)
  for number in range(3):
    rows = (lab / f"visit {number}.csv").read_text().splitlines()
    Path(cohort, f"{number}.csv").write_text("\n".join(rows[333:1900:2]))
  assert _evaluated(command, trained / "model", cohort) == (9, None)
  assert _evaluated(command, trained, cohort, "--shared-ids=different") == (9, True)
  warnings = gaitjax.Predictor(trained).predict(f"{cohort}/0.csv")["warnings"]
  assert "was in the training set" in " ".join(warnings)


def test_fine_tuning_asks_the_same_and_hands_the_ids_on(trained, command):
  cohort = _cohort("again", WITH_TWO_OF_THE_LAB)
  words = ["train", *flags(cohort, "tuned", **{"train.init_from": trained})]
  status, _, errors = command(*words)
  assert status == 1
  assert "--config.data.shared_ids=same" in errors
  assert command(*words, "--config.data.shared_ids=same")[0] == 0
  metrics = json.loads(Path("tuned/metrics.json").read_text())
  assert metrics["cohort"]["people"] == 10
  assert metrics["subject_disjoint"] is True
  third = _cohort("third", ["synthetic009", "P5", *"abcdefgh"], first=12)
  assert _evaluated(command, "tuned", third, "--shared-ids=same") == (8, True)


def test_what_starts_from_a_bare_model_is_never_called_disjoint(trained, command):
  settings = small(_cohort("new", NAMES)) | {"train.init_from": trained / "model"}
  assert gaitjax.run(gaitjax.load_config(SMALL, settings), "first")["subject_disjoint"] is None
  settings["train.init_from"] = "first"
  second = gaitjax.run(gaitjax.load_config(SMALL, settings), "second")
  assert second["first_model"]["same_folds"]
  assert second["subject_disjoint"] is None
  assert command("combine", "first", "second", "--workdir=both")[0] == 0
  third = _cohort("third", list("abcdefgh"), first=12)
  assert _evaluated(command, "both", third) == (8, None)


@pytest.mark.parametrize(("shared_ids", "people"), [("", 24), ("different", 24), ("same", 12)])
def test_an_id_in_two_paths_is_one_person_if_the_user_says_so(shared_ids, people):
  paths = [_cohort("north", NAMES), _cohort("south", NAMES, first=12)]
  settings = {"data.paths": paths, "data.shared_ids": shared_ids, "protocol.folds": 2}
  metrics = gaitjax.run(gaitjax.load_config("stride_features", settings), "run")
  assert metrics["cohort"]["people"] == people
  assert ("12 IDs stand in several paths" in " ".join(metrics["audit"])) == (
    shared_ids != "different"
  )


def test_a_detector_on_the_same_folds_starts_from_that_folds_members_alone():
  def model(fold):
    by_member = 10 * fold + np.arange(3)
    return {"params/which": by_member, "input/taps": by_member, "input/offset": by_member}

  start = Start(gaitjax.load_config("fog_pooled"), list(map(model, range(5))), has_same_folds=True)
  firsts = [pooled._first_weights(start, 4, number)[0] for number in range(3)]
  assert [variables["params"]["which"] for variables in firsts] == [40, 41, 42]
