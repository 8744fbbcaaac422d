"""`window.prepare`, and the strides that such a function may ask for."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import GaitjaxError, methods
from gaitjax.data.sensors.recording import Segment
from gaitjax.tasks.targets import Classes
from tests.support import FORCE, ROOT, write_walk

SMALL = {"protocol.folds": 2, "data.synthetic_people": 20, "data.synthetic_walk_s": 20}
FUNCTIONS = """
import numpy as np

def seconds(frame):
  assert not frame.attrs and np.allclose(np.diff(frame.index), 0.01)
  return frame[["L_total"]].to_numpy()[: len(frame) // 100 * 100].reshape(-1, 100, 1)

def flat(frame): return frame.to_numpy()
def whole(frame): return frame.to_numpy()[None]
def missing(frame): return seconds(frame) * np.nan
def of_long_walks(frame): return seconds(frame) if len(frame) > 5000 else []
def wrong(frame): return frame["heel"]
"""


def _method(folder, name):
  (folder / "mine.py").write_text(FUNCTIONS)
  settings = {"window.prepare": f"mine:{name}", "code_folder": str(folder)}
  return methods.build(gaitjax.load_config("tcn:robust", settings), Classes(2))


def _walk():
  (_, recording), *_ = FORCE.synthetic(1, 20.0)
  return recording


def test_the_function_gets_each_stretch_apart(tmp_path):
  walk = dataclasses.replace(_walk(), segments=(Segment(0, 250, 0.0), Segment(250, 600, 10.0)))
  examples = _method(tmp_path, "seconds").prepare([walk], pd.DataFrame())
  expected = np.r_[walk.values[:200, 16], walk.values[250:550, 16]].reshape(5, 100, 1)
  np.testing.assert_array_equal(examples.inputs.windows.take(np.arange(5)), expected)
  assert (examples.centre_s > 10).tolist() == [False, False, True, True, True]


@pytest.mark.parametrize(
  ("name", "message"),
  [
    ("flat", r"Return \[example, time, channel\]"),
    ("whole", "one length"),
    ("missing", "NaN"),
    ("of_long_walks", "makes no example"),
    ("wrong", r"mine.py, line \d+: KeyError"),
  ],
)
def test_a_bad_result_is_refused(name, message, tmp_path):
  with pytest.raises(GaitjaxError, match=message):
    _method(tmp_path, name).admit(_walk())


def test_strides_are_given_in_the_frames_own_times():
  phase = np.arange(1200) % 100
  feet = {"L_total": 700.0 * (phase < 60), "R_total": 700.0 * (np.roll(phase, 50) < 60)}
  time_s = np.r_[np.arange(600), 2000 + np.arange(600)] / 100 + 5
  strides = gaitjax.strides(pd.DataFrame(feet, pd.Index(time_s, name="time_s")))
  left = strides.query("foot == 'L'")
  np.testing.assert_allclose(left.strike_s, [6, 7, 8, 9, 26, 27, 28, 29], atol=0.011)
  np.testing.assert_allclose(strides.toe_off_s - strides.strike_s, 0.6, atol=0.021)
  np.testing.assert_allclose(strides.other_strike_s - strides.strike_s, 0.5, atol=0.011)
  with pytest.raises(GaitjaxError, match="100 Hz"):
    gaitjax.strides(pd.DataFrame(feet, pd.Index(time_s * 2, name="time_s")))


@pytest.mark.slow
def test_a_network_on_the_totals_predicts_from_them_alone_if_trusted(tmp_path, no_figures):
  run = tmp_path / "run"
  gaitjax.run(gaitjax.load_config(f"{ROOT}/examples/my_input.py:demo", SMALL), run)
  with pytest.raises(GaitjaxError, match="trust-code"):
    gaitjax.Predictor(run)
  with pytest.raises(GaitjaxError, match="same input"):
    gaitjax.run(gaitjax.load_config("tcn:demo", {"train.init_from": str(run)}), tmp_path / "next")
  values = _walk().values
  write_walk(tmp_path / "walk.txt", values)
  predictor = gaitjax.Predictor(run, trust_code=True)
  whole = predictor.predict(tmp_path / "walk.txt")
  totals = predictor.predict(
    pd.DataFrame(values[:, 16:], columns=["L_total", "R_total"]), rate_hz=100
  )
  assert totals["probabilities"] == pytest.approx(whole["probabilities"], abs=0.05)
  network = gaitjax.load_network(run, trust_code=True)
  assert network.logits(network.made_up_windows()).shape[1:] == (2,)
