"""Faults that physics can name, and what is repaired instead."""

import numpy as np
import pandas as pd
import pytest

import gaitjax
from experiments.checks.faulty_copies import DESIGN
from gaitjax import GaitjaxError
from gaitjax.data.cohorts import memory
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.force.channels import SENSORS
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.signal.events import variability_percent
from tests.data.sensors import devices
from tests.support import FORCE

WALK = synthetic_cohort(1, 60).recordings[0]
FORCE_N = WALK.values[:, :16].astype(float)


def _read(data, **hints):
  return memory.one_entry(data).read(FORCE, Hints(**hints))


@pytest.mark.parametrize(
  ("name", "cause"),
  [
    ("The left foot twice", "exported twice"),
    ("The left foot twice, half a second apart", "exported twice"),
    ("The right foot's clock 1% off", "drift apart"),
    ("One insole's gain fades to 0.7", "gain fades"),
    ("One insole at 0.7 of its gain", "check the gains"),
    ("Steps across both belts", "across both belts"),
  ],
)
@pytest.mark.parametrize("totals", [False, True])
def test_a_fault_is_named_by_its_true_cause(name, cause, totals):
  recording = _read(DESIGN[name](FORCE_N, np.random.default_rng(1)), rate_hz=100)
  recording = gait.totals_alone(recording) if totals else recording
  assert FORCE.faults(gait.totals_alone(WALK) if totals else WALK) == []
  assert cause in FORCE.faults(recording)[0].text


def test_an_even_walker_on_well_matched_insoles_is_no_copy():
  walks = synthetic_cohort(49, 30).recordings
  stances = [[foot.steady().stance.mean(axis=0) for foot in gait.by_foot(walk)] for walk in walks]
  assert min(np.abs(left - right).sum() / left.sum() for left, right in stances) < 0.04
  assert [walk.name for walk in walks if FORCE.faults(walk)] == []


def test_a_turned_sign_is_turned_back():
  totals = pd.DataFrame(-WALK.values[:, 16:], columns=["left (N)", "right (N)"])
  for data, expected in ((-FORCE_N, WALK.values), (totals, WALK.values[:, 16:])):
    recording = _read(data, rate_hz=100)
    np.testing.assert_allclose(recording.values, expected, atol=1e-3)
    assert "sign was turned" in recording.notes[0]


@pytest.mark.parametrize("period", [2**8, 2**16])
def test_a_counter_shows_the_samples_that_a_clock_hides(period):
  kept = np.flatnonzero(np.arange(6000) % 97 > 3)
  table = pd.DataFrame(FORCE_N[kept], columns=SENSORS)
  true = _read(table.assign(time=kept / 100))
  hidden = _read(table.assign(time=np.arange(len(kept)) / 100, counter=kept % period))
  np.testing.assert_allclose(hidden.values, true.values, atol=1e-2)


@pytest.mark.parametrize("times", [2, 4])
def test_held_samples_are_read_at_their_true_rate(times):
  held = _read(FORCE_N[::times].repeat(times, axis=0), rate_hz=100)
  true = _read(FORCE_N[::times], rate_hz=100 / times)
  assert held.source_rate_hz == pytest.approx(100 / times)
  np.testing.assert_allclose(held.values, true.values, atol=1e-2)


def test_a_second_header_is_named(tmp_path):
  text = pd.DataFrame(FORCE_N[:500], columns=SENSORS).to_csv(index=False)
  (tmp_path / "a.csv").write_text(text + text)
  with pytest.raises(GaitjaxError, match="line 502: the header comes a second time"):
    _read(tmp_path / "a.csv", rate_hz=100)


@pytest.mark.parametrize("up", [0, 1, 2])
def test_opensims_vertical_is_the_axis_that_carries_the_weight(up, tmp_path):
  forces = np.random.default_rng(0).normal(0, 20, (len(devices.TOTALS), 2, 3))
  forces[..., up] = devices.TOTALS
  names = [f"f{plate}_{axis}" for plate in (1, 2) for axis in (1, 2, 3)]
  table = pd.DataFrame(
    forces.reshape(-1, 6), pd.Index(np.arange(len(forces)) / 100, name="time"), names
  )
  (tmp_path / "a.sto").write_text("endheader\n" + table.to_csv(sep="\t"))
  np.testing.assert_allclose(
    _read(tmp_path / "a.sto", feet="L,R").values, devices.TOTALS, atol=1e-2
  )


def _c3d_with(tmp_path, name, change):
  """Changes a parameter's bytes, which follow its name, a pointer, its type and its dimensions."""
  content = bytearray(devices.c3d(tmp_path).read_bytes())
  at = content.index(name) + len(name) + 3
  at += 1 + content[at]
  content[at : at + len(change)] = change
  (tmp_path / "a.c3d").write_bytes(content)
  return tmp_path / "a.c3d"


@pytest.mark.slow
def test_a_c3d_plate_of_type_1_is_read_and_an_unknown_type_is_named(tmp_path):
  recording = _read(_c3d_with(tmp_path, b"TYPE", b"\1\0\1\0"), feet="R,L")
  np.testing.assert_allclose(recording.values, devices.TOTALS, atol=1e-2)
  with pytest.raises(GaitjaxError, match="plate 1 is of type 6"):
    _read(_c3d_with(tmp_path, b"TYPE", b"\6\0\6\0"), feet="R,L")


@pytest.mark.slow
def test_a_c3d_file_with_no_point_rate_has_its_analog_rate(tmp_path):
  path = _c3d_with(tmp_path, b"RATE", bytes(4))
  path.write_bytes(path.read_bytes()[:20] + bytes(4) + path.read_bytes()[24:])
  np.testing.assert_allclose(_read(path, feet="R,L").values, devices.TOTALS, atol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [1, 2, 5])
def test_a_c3d_file_of_a_few_samples_gets_a_message(rows, command, tmp_path):
  status, _, errors = command(
    "predict", "pretrained", devices.c3d(tmp_path, devices.TOTALS[:rows]), "--feet=R,L"
  )
  assert status == 1
  assert "a.c3d: " in errors


def _square(stance_rows, stride_rows, first, rows=1200):
  return 700.0 * ((np.arange(rows) - first) % stride_rows < stance_rows)


def test_left_and_right_and_double_support_are_those_worked_by_hand():
  """The left foot stands for 0.70 s of 1.10 s; the right lands 0.50 s later, and stands 0.66 s."""
  walk = pd.DataFrame({"left (N)": _square(70, 110, 10), "right (N)": _square(66, 110, 60)})
  expected = {"left_stance_s": 0.7, "right_stance_s": 0.66, "left_swing_s": 0.4, "left_step_s": 0.6}
  expected |= {"right_step_s": 0.5, "double_support_s": 0.26, "double_support_percent": 2600 / 110}
  found = gaitjax.gait_parameters(walk, rate_hz=100)
  assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_variability_leaves_out_the_turns():
  steady_s = np.tile([0.98, 1.0, 1.02, 1.0, 0.98, 1.02], 5)
  assert variability_percent(np.r_[steady_s, 1.2, 1.15]) == pytest.approx(100 * steady_s.std())


def test_the_table_of_strides_adds_up_to_the_parameters(command, tmp_path):
  path = tmp_path / "a.csv"
  pd.DataFrame(FORCE_N, columns=SENSORS).to_csv(path, index=False)
  for _ in range(2):
    assert command("inspect", path, "--rate-hz=100", f"--strides={tmp_path / 's.csv'}")[0] == 0
  strides = pd.read_csv(tmp_path / "s.csv").query("steady")
  known = gait.describe(WALK)
  assert strides.groupby("foot").stance_s.mean()["right"] == pytest.approx(known["right_stance_s"])
  assert (strides.toe_off_s - strides.heel_strike_s).to_numpy() == pytest.approx(strides.stance_s)
  assert command("inspect", path, "--rate-hz=100", f"--strides={path}")[0] == 1


def test_one_step_on_each_plate_gives_stance_times_and_the_reason_for_no_score():
  steps = {"left (N)": _square(70, 999, 100, 400), "right (N)": _square(66, 999, 150, 400)}
  (result,) = gaitjax.Predictor("pretrained").predict_all(
    [pd.DataFrame(steps)] * 2 + [pd.DataFrame(steps)[1:]], rate_hz=100, pool=""
  )
  assert "single steps, but no stride" in result["error"]
  assert result["gait"] == pytest.approx(
    {"stance_s": 0.68, "left_stance_s": 0.7, "right_stance_s": 0.66, "contacts": 4}
  )
