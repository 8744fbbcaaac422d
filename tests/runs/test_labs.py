"""Several labs in one run."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gaitjax
from gaitjax.data.cohorts import columns
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.io import files
from gaitjax.stored import run_folder
from tests import support

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

COHORT = synthetic_cohort(21, 15)
LABS = ("north", "south", "west")
QUICK = "sensor_means:bayes,demo"


def _edit(folder, change):
  table = pd.read_csv(folder / "recordings.csv", dtype=str)
  change(table).to_csv(folder / "recordings.csv", index=False)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
  """Each lab numbers its seven people from 1, and its files from 0."""
  root = tmp_path_factory.mktemp("labs")
  for at, name in enumerate(LABS):
    (root / name).mkdir()
    walks = COHORT.table[COHORT.table.subject.str[-3:].astype(int) // 7 == at]
    for number, index in enumerate(walks.index):
      support.write_walk(root / name / f"{number}.csv", COHORT.recordings[index].values)
    people = pd.factorize(walks.subject)[0] + 1
    walks[["diagnosis", "age", "height_m", "weight_kg"]].assign(
      file=[f"{number}.csv" for number in range(len(walks))],
      subject=[f"{person:0{at + 1}d}" for person in people],
      medication=["=on", "off"][at % 2],
      group="G",
      **{"@Visit": -1},
    ).to_csv(root / name / "recordings.csv", index=False)
  return root


@pytest.fixture
def labs(originals, tmp_path, monkeypatch):
  shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
  monkeypatch.chdir(tmp_path)
  return tmp_path


def _run(folder="run", spec=QUICK, **settings):
  settings = {"data.paths": LABS, "task": "diagnosis", "protocol.name": "lab"} | settings
  return gaitjax.run(gaitjax.load_config(spec, settings), folder)


def test_each_lab_is_left_out_once_and_scored_on_its_own(labs, command):
  flags = ["--config.data.paths=north,south,west", "--config.protocol.name=lab"]
  status, _, _ = command(
    "train", f"--config={QUICK}", "--config.task=diagnosis", *flags, "--workdir=run"
  )
  metrics = run_folder.read_metrics(labs / "run")
  rows = pd.read_csv("run/predictions.csv")
  assert status == 0
  assert metrics["cohort"]["people"] == 21
  assert rows.groupby("lab").fold.unique().map(list).tolist() == [[0], [1], [2]]
  assert (rows.walk.str.partition("/")[0] == rows.lab).all()
  for lab, of_lab in rows.groupby("lab"):
    subjects = of_lab.groupby(["subject", "label"], as_index=False).p_parkinson.mean()
    scores = metrics["by_lab"][lab]["subject"]
    assert scores["auc"] == pytest.approx(roc_auc_score(subjects.label, subjects.p_parkinson))
    assert scores["count"] == 7
    assert len(scores["ci"]["accuracy"]) == 2
    assert f"<td>{lab}</td>" in (labs / "run/report.html").read_text()
    assert f"<td>{lab}</td><td>7</td>" in (labs / "run/report.html").read_text()
  assert "north" not in (labs / "run/model/model.json").read_text()


def test_unknown_columns_reach_every_table_as_text(labs, command):
  _run()
  assert command("predict", "run", "north", "--output=scores.csv")[0] == 0
  _edit(labs / "north", lambda table: table.assign(lab=["a", "b"] * 5))
  assert command("evaluate", "pretrained", "north", "--workdir=elsewhere")[0] == 0
  assert set(run_folder.read_metrics(labs / "elsewhere")["by_lab"]) == {"a", "b"}
  for name in (
    "run/predictions",
    "run/splits",
    "scores",
    "elsewhere/predictions",
    "elsewhere/splits",
  ):
    table = pd.read_csv(f"{name}.csv", dtype=str)
    carried = ["medication", "cohort_group", "'@Visit"]
    assert ["'=on", "G", "-1"] in table[carried].values.tolist(), name
    # Any other column of a user's would be renamed if it had one of these names.
    ours = table.columns.difference([*carried, "lab"])
    assert not columns.named((name, "") for name in ours).keys() & set(ours)
  assert gaitjax.load_cohort("north").table.medication[0] == "=on"


def test_a_labs_parts_join_with_their_columns(labs, command):
  whole = _run()
  for folds in ("0", "1,2"):
    _run(folds, **{"protocol.only_folds": folds})
  assert command("join", "0", "1,2", "--workdir=joined")[0] == 0
  assert run_folder.read_metrics(labs / "joined")["by_lab"] == whole["by_lab"]
  assert (labs / "joined/predictions.csv").read_text() == (labs / "run/predictions.csv").read_text()


def test_one_signal_in_two_labs_is_one_person_even_without_its_sensors(labs):
  support.write_walk(labs / "south/0.csv", COHORT.recordings[0].values[:, 16:])
  (labs / "south/more.csv").write_text(
    support.text(support.cells(COHORT.recordings[-1].values[9:]))
  )
  _edit(labs / "south", lambda table: pd.concat([table, table[:1].assign(file="more.csv")]))
  table, _ = gaitjax.load_cohort(LABS)
  assert "Identical signals: north/0 = south/0" in " ".join(table.attrs["findings"])
  assert table.set_index("walk").group["south/more"] == "north/1"


def test_someone_in_two_labs_is_not_trained_on_when_either_is_tested(labs):
  body = pd.read_csv("north/recordings.csv", dtype=str).iloc[0][["age", "height_m", "weight_kg"]]
  for name in ("north", "south"):
    _edit(labs / name, lambda table: table.assign(study="pilot"))
  _edit(
    labs / "south",
    lambda t: t.assign(**{k: t[k].mask(t.subject == "01", body[k]) for k in body.index}),
  )
  assert "north/1, south/01; kept in one fold" in " ".join(_run()["audit"])
  splits = pd.read_csv("run/splits.csv")
  assert splits[splits.walk == "south/0"][["fold", "role"]].values.tolist()[0] == [1, "test"]


def test_the_audit_says_when_the_lab_alone_predicts_the_label(labs, command):
  assert "lab alone" not in " ".join(_run()["audit"])
  _edit(labs / "north", lambda table: table[table.diagnosis == "control"])
  _edit(labs / "south", lambda table: table[table.diagnosis != "control"])
  # 3 controls, then 3 controls and 4 patients, then 4 patients: 42 of the 48 pairs are in order.
  assert "predicts diagnosis with an AUC of 0.875" in " ".join(_run("uneven")["audit"])


def test_within_one_table_an_id_is_one_person_and_labs_change_no_fold(lab, tmp_path):
  shutil.copytree(lab, tmp_path / "both")
  _edit(tmp_path / "both", lambda table: table.assign(Lab=np.resize(["a", "b"], len(table))))
  settings = {"data.paths": (), "protocol.name": "subject"}
  plain = _run(tmp_path / "plain", **settings, **{"data.path": lab})
  marked = _run(tmp_path / "marked", **settings, **{"data.path": tmp_path / "both"})
  assert marked["subject"] == plain["subject"]
  assert list(marked["by_lab"]) == ["a", "b"]
  one, other = (run_folder.read_config(tmp_path / name) for name in ("plain", "marked"))
  assert one["data_fingerprint"] == other["data_fingerprint"]


def test_other_labs_are_another_run_when_they_make_the_folds(labs):
  _run()
  _edit(labs / "north", lambda table: table.assign(lab="south"))
  with pytest.raises(gaitjax.GaitjaxError, match="the recordings or their labels"):
    _run()


def test_folders_of_one_name_are_told_apart_by_their_parents(labs):
  for name in LABS[:2]:
    shutil.move(name, labs / "sites" / name / "data")
  table, _ = gaitjax.load_cohort([f"sites/{name}/data" for name in LABS[:2]])
  assert table.lab.unique().tolist() == ["data@north", "data@south"]


@pytest.mark.parametrize(
  ("settings", "message"),
  [
    ({"data.paths": "north,north"}, "labs of one name"),
    ({"data.paths": "north,absent"}, "absent: no such folder"),
    ({"data.paths": "north"}, "needs a lab for every recording"),
    ({"data.path": "north"}, "Both data.path and data.paths"),
  ],
)
def test_paths_that_make_no_labs_are_refused(settings, message, labs):
  with pytest.raises(gaitjax.GaitjaxError, match=message):
    _run(**settings)


def test_the_config_decides_on_the_gyroscope_and_each_lab_has_its_episodes(tmp_path):
  cohort = synthetic_cohort(12, 30, "inertial")
  accelerations = "acc_v,acc_ml,acc_ap"
  first = np.arange(12) < 6
  support.write_waist_cohort(tmp_path / "a", cohort.where(first))
  support.write_waist_cohort(
    tmp_path / "b",
    cohort.where(~first),
    lambda _, table: (table.filter(like="acc") / 9.80665).assign(freeze=table.freeze),
  )
  settings = {"data.paths": [tmp_path / "a", tmp_path / "b"], "data.labels": "episodes"}
  settings |= {"task": "freezing", "spec": "fog_features:band_powers"}
  with pytest.raises(gaitjax.GaitjaxError, match=f"6 of the 12 .* no gyroscope.*{accelerations}"):
    _run(tmp_path / "run", **settings)
  metrics = _run(tmp_path / "run", **settings, **{"data.sensors": accelerations})
  rows = files.read_csv(tmp_path / "run/predictions.csv").query("lab == 'b'")
  of_lab = json.loads(json.dumps(metrics["by_lab"]["b"]))
  assert of_lab["window"]["auc"] == pytest.approx(
    roc_auc_score(rows.label == "freeze", rows.p_freeze.astype(float))
  )
  assert of_lab["subject"] is None
  assert len(of_lab["patients"]) == 6
  assert "found" in of_lab["episodes"]["ci"]
