"""No confident answer to a broken recording."""

import dataclasses
import json
import shutil

import numpy as np
import pytest

import gaitjax
from gaitjax.data.io import sources
from gaitjax.methods.checks import typical
from gaitjax.stored import saved_model
from tests.prediction import faulty_files
from tests.support import FORCE, cells, read_force, text, write_walk

AS_CLEAN = (
  *("drift.csv", "feet-interleaved-no-header.csv", "total-empty.csv", "totals-as-formulas.xlsx"),
  *(f"clock-{name}.csv" for name in ("iso", "time-of-day", "repeated", "bursts", "wraps")),
)


@pytest.fixture(scope="module", params=["made up", "real"])
def origin(request):
  """Each fault is tried in a made-up recording, and in a real one where the data is at hand."""
  return request.param


@pytest.fixture(scope="module")
def awkward(origin, real, example, tmp_path_factory):
  folder = tmp_path_factory.mktemp("awkward")
  if origin == "real":
    shutil.unpack_archive(real("awkward-inputs"), folder)
  else:
    faulty_files.write(example, folder)
  return folder


@pytest.fixture(scope="module")
def force():
  return gaitjax.Predictor("pretrained")


@pytest.fixture(scope="module")
def waist(origin, real, example, tmp_path_factory):
  if origin == "real":
    cohort = real("fog-lumbar-oday2022")
  else:
    cohort = faulty_files.write_waist_cohort(example, tmp_path_factory.mktemp("worn") / "cohort")
  settings = {"data.path": str(cohort), "protocol.name": "holdout"}
  folder = tmp_path_factory.mktemp("waist")
  gaitjax.run(gaitjax.load_config("fog_features:band_powers", settings), folder)
  # So few people prove nothing, and these tests are of the recordings.
  saved_model.save(folder / "model", dataclasses.replace(saved_model.load(folder), unproven=""))
  return gaitjax.Predictor(folder)


def _assert_as_clean(predictor, path):
  result, clean = (predictor.predict(file) for file in (path, path.with_name("clean.csv")))
  assert result["reliable"] is True, result["warnings"]
  assert clean["reliable"] is True, clean["warnings"]
  assert result["probabilities"] == pytest.approx(clean["probabilities"], abs=0.05)
  return " ".join(result["warnings"])


def _cause(predictor, path):
  (result,) = predictor.predict_all([path])
  assert not result.get("reliable")
  return result.get("error") or result["warnings"][0]


@pytest.mark.parametrize("name", AS_CLEAN)
def test_a_force_fault_that_is_safe_to_repair_scores_as_clean(name, awkward, force):
  assert ("drift" in _assert_as_clean(force, awkward / "force" / name)) == (name == "drift.csv")


@pytest.mark.parametrize(
  ("name", "cause"),
  [
    ("left-sensors-reversed", "L1 to L8 seem out of order or reversed"),
    ("saturated", "saturated"),
    ("heel-dies-halfway", "L1 dies"),
    ("units-row-kpa", "(kPa)' is not in newtons"),
  ],
)
def test_any_other_force_fault_is_named(name, cause, awkward, force):
  assert cause in _cause(force, awkward / "force" / f"{name}.csv")


def test_waist_faults_are_repaired_or_named(awkward, waist):
  folder = awkward / "waist"
  _assert_as_clean(waist, folder / "gyro-dps-suffix.csv")
  assert "gravity shows that it is in g" in _assert_as_clean(
    waist, folder / "g-labelled-as-ms2.csv"
  )
  assert "raw counts" in _cause(waist, folder / "gyro-in-counts.csv")
  assert "not gravity" in _cause(waist, folder / "no-gravity.csv")
  assert "turned" in _cause(waist, folder / "turned-halfway.csv")
  still, clean = (waist.predict(folder / f"{name}.csv") for name in ("then-lying-still", "clean"))
  assert still["episodes"] == clean["episodes"]
  assert "not worn" in " ".join(still["warnings"])
  assert still["frozen_share"] == pytest.approx(clean["frozen_share"], rel=0.15)


@pytest.mark.parametrize("name", ["turned-halfway", "g-labelled-as-ms2"])
def test_our_detector_finds_the_same_episodes_in_spite_of_a_fault(name, awkward):
  predict = gaitjax.Predictor("pretrained").predict
  result, clean = (predict(awkward / "waist" / f"{stem}.csv") for stem in (name, "clean"))
  assert result["reliable"]
  assert result["episodes"] == [pytest.approx(episode, abs=1) for episode in clean["episodes"]]


def test_our_detector_calls_lying_still(awkward):
  result = gaitjax.Predictor("pretrained").predict(awkward / "waist/then-lying-still.csv")
  assert result["timeline"][-1] == pytest.approx(
    {"start_s": 40, "end_s": 80, "state": "still"}, abs=2
  )
  assert all(episode["end_s"] <= 40 for episode in result["episodes"])


@pytest.mark.parametrize(
  ("name", "people", "finding"),
  [
    ("near-ids", 6, "leading zeros: '007', '7'; kept in one fold"),
    ("patient-at-stage-0", 8, "w4.csv: subject S4 is a patient at Hoehn and Yahr stage 0"),
    ("same-file-name", 8, ""),
  ],
)
def test_the_audit_catches_a_cohorts_slips(name, people, finding, awkward, command):
  found = json.loads(command("inspect", awkward / "cohorts" / name, "--json")[1])
  assert found["walks"] == 8
  assert found["people"] == people
  assert finding in " ".join(found["findings"])


def test_what_is_not_reliable_leads_with_its_cause_everywhere(awkward, command, tmp_path):
  more = ("--output", tmp_path / "a.csv", "--report", tmp_path)
  lines = command("predict", "pretrained", awkward / "force/saturated.csv", *more)[1].splitlines()
  assert lines[0].endswith("NOT RELIABLE")
  assert "saturated" in lines[1]
  assert (tmp_path / "a.csv").read_text().startswith("file,reliable,cause,predicted")
  page = (tmp_path / "saturated.html").read_text()
  assert page.index("Not reliable") < page.index("Cause:") < page.index("not to be believed")


def test_the_audit_runs_the_same_checks(lab, command, tmp_path):
  copy = shutil.copytree(lab, tmp_path / "lab")
  values = np.loadtxt(copy / "visit 2.csv")[:, 1:]
  write_walk(copy / "visit 2.csv", values[:, [*range(8), *range(15, 7, -1), 16, 17]])
  findings = json.loads(command("inspect", copy, "--json")[1])["findings"]
  assert [finding.partition(" seem")[0] for finding in findings[:3]] == [
    "visit 2 looks faulty: the sensors R1 to R8",
    "Left out, having a dead, stuck or saturated sensor, or wrong columns: recordings by class, "
    "0 of 8 (control), 1 of 11 (parkinson).",
    "Those are visit 2; data.keep overrules.",
  ]


def test_a_sensor_of_the_other_foot_is_named(lab, trained, tmp_path):
  values = np.loadtxt(lab / "visit 2.csv")[:, 1:17]
  values[:, [3, 11]] = values[:, [11, 3]]
  cause = _cause(gaitjax.Predictor(trained), write_walk(tmp_path / "a.txt", values))
  assert cause.startswith("L4 loaded while that foot is in the air")
  assert FORCE.faults(FORCE.synthetic(1, 20)[0][1]) == []


def test_the_cut_lets_through_all_but_a_few_of_people_like_the_training_ones():
  rng = np.random.default_rng(0)
  training, new = (list(rng.standard_t(5, (count, 1, 200))) for count in (200, 1000))
  usual, _ = typical.fit(training, np.arange(200), unlike_share=0.025)
  assert 0 < np.mean([usual.share_far(traits) > usual.cut for traits in new]) < 0.05
  assert all(usual.share_far(traits + 9 * (np.arange(200) < 20)) > usual.cut for traits in new)


@pytest.mark.parametrize(
  ("spoil", "cause"),
  [
    (lambda force_n, rng: np.where(rng.random(len(force_n)) < 0.3, np.nan, force_n), "is missing"),
    (lambda force_n, rng: force_n * (np.roll(force_n, 35) > 100), "is loaded for only"),
  ],
  ids=["many short holes", "the forefoot alone"],
)
def test_a_spoilt_total_is_named(spoil, cause, tmp_path):
  totals = FORCE.synthetic(1, 20)[0][1].values[:, 16:].copy()
  totals[:, 1] = spoil(totals[:, 1], np.random.default_rng(0))
  (tmp_path / "a.txt").write_text(text([["time", "left", "right"], *cells(totals)]))
  (fault,) = FORCE.faults(read_force(sources.file_source(tmp_path / "a.txt")))
  assert "R_total" in fault.text
  assert cause in fault.text
