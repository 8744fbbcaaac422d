"""Stores tiny runs for `test_stored.py`: `python -m tests.stored.make tests/stored/format_N.zip`.

Run it once for each new format version, and never replace an older zip. A method that is new
within a version gets a zip of its own: name its keys of `_MODELS` or `_WHOLE` after the zip.
`half_trained`, alone, stores a run that is not finished.
All data is synthetic, and all weights are trained here or random.
"""

import contextlib
import json
import shutil
import sys
import tempfile
import unittest.mock
from pathlib import Path

import numpy as np
import safetensors.numpy

import gaitjax
from gaitjax import cli
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.methods.freezing.image_features import weight_shapes
from gaitjax.models.backbones import Backbone
from gaitjax.runs import combining
from gaitjax.training import devices
from gaitjax.training.meter import Meter
from tests import support

WHOLE_RUN = {"data.path": "cohort", "protocol.folds": 2, "train.epochs": 2, "walk_train.epochs": 2}
HALF_TRAINED = WHOLE_RUN | {"train.epochs": 8, "train.batch": 8, "train.learning_rate": 0.01}
# Few parameters, so that its checkpoint is small.
CONVFORMER = "convformer:no_conv,demo"
CONVFORMER_RUN = {"protocol.name": "holdout", "window.rows": 8, "model.temporal": False}
_OF_THE_COHORT = "--config.data.path=walks --config.protocol.folds=2 --config.task=diagnosis"
_MINE = f"--config=my_config.py {_OF_THE_COHORT} --config.train.epochs=2 --config.model.features=2"
# The commands behind some folders that are made from each other, by folder.
CHAIN = {
  "mine": f"train {_MINE}",
  "tuned": f"train {_MINE} --config.train.init_from=mine",
  "bayes": f"train --config=sensor_means:bayes,cpu {_OF_THE_COHORT}",
  "tree": f"train --config=sensor_means:tree,cpu {_OF_THE_COHORT}",
  "both": "combine bayes tree",
  "evaluation": "evaluate tree others",
}
_BRIEF = {"train.epochs": 0.1}
_SHORT = _BRIEF | {"window.rows": 20}
_MODELS = {
  "convformer:": _SHORT,
  "convnet:": _SHORT | {"model.branch_units": 2},
  "lstm:": _SHORT | {"model.units": 3, "model.depth": 2},
  "cnn_lstm:": _SHORT | {"model.lstm_units": 3, "model.dense_units": 3},
  "dcnn1d:": _SHORT,
  "lpgnet:robust": _BRIEF,
  "dcnn2d:": _BRIEF,
  "sensor_means:tree": {},
  "kinematic:svm": {},
  "kinematic:bayes": {},
  "lbp:mlp": {"classifier.units": 3},
  "stride:": {"stride.members": 2},
  "stride:totals": {"stride.members": 2},
  "covariates:": {},
  "stride_features:": {"task": "hoehn_yahr"},
  "fog_episodes:": {"episodes.members": 2, "train.epochs": 20.0},
  "fog_pooled:": {"episodes.members": 1, "model.width": 4, "train.epochs": 1.0},
  "fog_features:tests": {},
  "fog_transfer:cwt": {
    "transfer.layers": "resnet18/layer1",
    "transfer.weights.resnet18": "random.safetensors",
  },
}


def _whole_run():
  Path("cohort").mkdir()
  support.write_cohort(Path("cohort"), people=10, walk_s=4)
  gaitjax.run(gaitjax.load_config(support.SMALL, WHOLE_RUN), "run")
  Path("run/report.html").unlink()
  for marker in Path("run").rglob("commit_success.txt"):
    marker.write_text("")  # Orbax notes the absolute path in it.
  return "run"


def _half_trained():
  """It is stopped as by Ctrl-C, and has the predictions of a twin that was not."""
  Path("cohort").mkdir()
  support.write_cohort(Path("cohort"), people=10, walk_s=4)
  config = gaitjax.load_config(support.SMALL, HALF_TRAINED)
  gaitjax.run(config, "twin")
  shutil.move("twin/predictions.csv", "predictions.csv")
  shutil.rmtree("twin")
  stop = unittest.mock.patch.object(Meter, "update", side_effect=[None, None, KeyboardInterrupt])
  with stop, contextlib.suppress(KeyboardInterrupt):
    gaitjax.run(config, "half")
  shutil.rmtree("half/tensorboard")
  for marker in Path("half").rglob("commit_success.txt"):
    marker.write_text("")


def _combined():
  for spec in ("sensor_means:bayes", "kinematic:svm"):
    settings = {"task": "diagnosis", "protocol.name": "holdout"}
    gaitjax.run(gaitjax.load_config(f"{spec},demo", settings), Path("scratch", spec))
  combining.combine(sorted(Path("scratch").iterdir()), "mean", Path("scratch/both"))
  shutil.move("scratch/both/model", "combined")
  shutil.rmtree("scratch")
  return "combined"


def _chain():
  """One of its walks has a dead sensor, and another an offset."""
  for name in ("walks", "others"):
    Path(name).mkdir()
  support.write_cohort(Path("walks"), people=10, walk_s=13)
  for name, columns, gain, offset_n in (
    ("visit 1.csv", [3], 0, 0),
    ("visit 2.csv", range(8), 1, 3),
  ):
    values = np.loadtxt(Path("walks", name))[:, 1:]
    values[:, columns] = gain * values[:, columns] + offset_n
    values[:, 16] = values[:, :8].sum(axis=1)
    support.write_walk(Path("walks", name), values)
  others = synthetic_cohort(16, 13)
  rows = others.table[["subject", "diagnosis"]].assign(file=others.table.walk + ".csv")[-6:]
  for name, recording in zip(rows.file, others.recordings[-6:], strict=True):
    support.write_walk(Path("others", name), recording.values)
  rows.to_csv("others/recordings.csv", index=False)
  for name in ("my_config.py", "my_net.py"):
    shutil.copy(support.ROOT / "examples" / name, name)
  for folder, words in CHAIN.items():
    assert cli.main([*words.split(), f"--workdir={folder}"]) == 0
    Path(folder, "report.html").unlink()
    shutil.rmtree(Path(folder, "tensorboard"), ignore_errors=True)
    config = json.loads(Path(folder, "config.json").read_text())
    config.pop("code_folder", None)  # It is an absolute path.
    Path(folder, "config.json").write_text(json.dumps(config))
  for marker in Path().rglob("commit_success.txt"):
    marker.write_text("")
  return "both"


_WHOLE = {"run": _whole_run, "combined": _combined, "chain": _chain}


def _fill(specs):
  rng = np.random.default_rng(0)
  expected = {}
  shapes = weight_shapes(Backbone("resnet18", ("layer1",)))
  # Mostly zeros, so that the zip stays small.
  weights = {
    n: rng.normal(size=s) * (rng.random(s) < 0.02) if s[1:] else np.ones(s)
    for n, s in shapes.items()
  }
  safetensors.numpy.save_file({n: w.astype("f") for n, w in weights.items()}, "random.safetensors")
  support.write_walk(Path("walk.txt"), synthetic_cohort(2, 36).recordings[-1].values)
  waist = synthetic_cohort(2, 14, "inertial").recordings[-1].values[:, :6]
  np.savetxt("waist.txt", np.c_[np.arange(1400) / 100, waist], "%.3f", header="t ax ay az gx gy gz")
  specs = specs or [*_WHOLE, *_MODELS]
  folders = {make(): "walk.txt" for name, make in _WHOLE.items() if name in specs}
  for spec in (spec for spec in specs if spec not in _WHOLE):
    settings = _MODELS[spec]
    gaitjax.run(
      gaitjax.load_config(f"{spec},demo", settings | {"protocol.name": "holdout"}), "scratch"
    )
    name = spec.strip(":").replace(":", "-")
    folders[shutil.move("scratch/model", name)] = "waist.txt" if "fog" in spec else "walk.txt"
    shutil.rmtree("scratch")
  for name, file in folders.items():
    expected[name] = [file, gaitjax.Predictor(name).predict(file)["probabilities"]]
  for name in {"random.safetensors", "waist.txt"} - set(folders.values()):
    Path(name).unlink()
  Path("expected.json").write_text(json.dumps(expected))


if __name__ == "__main__":
  devices.configure()
  target = Path(sys.argv[1]).resolve()
  with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    if sys.argv[2:] == ["half_trained"]:
      _half_trained()
    else:
      _fill(sys.argv[2:])
    shutil.make_archive(str(target.with_suffix("")), "zip")
