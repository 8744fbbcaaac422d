"""The input and the objective of docs/extending.md work as the one file that each is."""

import re
import shutil

import pandas as pd
import pytest

from tests import support
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.exhaustive]


def test_a_new_input_and_a_new_objective_are_each_one_file(lab, tmp_path):
  checkout = tmp_path / "checkout"
  for name in ("gaitjax", "configs"):
    shutil.copytree(ROOT / name, checkout / name)
  page = (ROOT / "docs/extending.md").read_text()
  slopes, consistent = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
  (checkout / "gaitjax/inputs/slopes.py").write_text(slopes)
  with (checkout / "gaitjax/inputs/__init__.py").open("a") as table:
    table.write('INPUTS["slopes"] = "slopes:Slopes"\n')
  (checkout / "gaitjax/training/objectives/consistent.py").write_text(consistent)

  def run(*words):
    program = ("-P", "-m", "gaitjax")
    return support.finish(support.start(*words, program=program, PYTHONPATH=str(checkout)))

  settings = {"data.path": lab, "protocol.folds": 2, "train.epochs": 2, "train.micro_batch": 16}
  settings |= {"window.input": "slopes", "window.lag_rows": 3}
  flags = [f"--config={ROOT}/examples/my_config.py", *support.as_flags(settings)]
  run("train", *flags, f"--workdir={tmp_path}/plain")
  run("train", *flags, "--config.train.objective=consistent", f"--workdir={tmp_path}/new")
  plain, new = (pd.read_csv(tmp_path / name / "predictions.csv") for name in ("plain", "new"))
  assert not plain.p_parkinson.equals(new.p_parkinson)
  run("report", tmp_path / "new", f"--export={tmp_path}/paper")
  methods = (tmp_path / "paper/methods.txt").read_text()
  assert "the input slopes" in methods
  assert "the objective consistent" in methods
  assert "parkinson" in run("predict", tmp_path / "new", lab / "visit 0.csv", "--trust-code")
