"""Imports point down the list of packages, and what a release showed is where it was."""

import ast
import importlib
import inspect
import subprocess
import sys

import pytest

import gaitjax
from gaitjax import cli
from gaitjax.stored.run_folder import default_workdir
from tests.support import ROOT

ORDER = (
  *("__main__", "__init__", "cli", "scikit", "runs", "config", "prediction", "report", "stored"),
  *("methods", "tasks", "evaluation", "training", "inputs", "models", "data"),
  *("users_code", "settings", "results", "errors"),
)
DATA_ORDER = ("__init__", "cohorts", "settings", "sensors", "signal", "io")


def _imports():
  """Yields each of our modules with each that it imports, as their names' parts."""
  for path in sorted((ROOT / "gaitjax").rglob("*.py")):
    module = path.relative_to(ROOT / "gaitjax").with_suffix("").parts
    for node in ast.walk(ast.parse(path.read_text())):
      if isinstance(node, ast.Import | ast.ImportFrom):
        assert not getattr(node, "level", 0), path
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for name in (prefix + alias.name for alias in node.names):
          if name.split(".")[0] == "gaitjax":
            yield module, (*name.split(".")[1:], "__init__")


def test_imports_point_down():
  pairs = list(_imports())
  assert {module[0] for module, _ in pairs} == set(ORDER) - {"results", "errors"}
  for module, imported in pairs:
    assert ORDER.index(module[0]) <= ORDER.index(imported[0]), (module, imported)
    if module[0] == imported[0] == "data":
      assert DATA_ORDER.index(module[1]) <= DATA_ORDER.index(imported[1]), (module, imported)


def test_only_the_models_know_the_kernels():
  packages = {module[0] for module, imported in _imports() if imported[1] == "kernels"}
  assert packages == {"models"}


# The names that the manual and the examples show.
RELEASED = {
  "gaitjax": {
    "GaitjaxError": None,
    "Predictor": "run axes feet unit placement reference trust_code",
    "load_cohort": "path",
    "load_config": "spec overrides",
    "run": "config workdir",
  },
  "gaitjax.config": {
    "network_config": "name argument variants",
    "robust": "config",
    "waist": "config",
  },
  "gaitjax.models.layers": {
    **dict.fromkeys(("BatchNorm", "ConvBlocks", "ConvStack")),
    "batch_last": "window",
    "Dense": "features",
    "Conv": "features size same",
    "SeparableConv": "features size",
    "Dropout": "rate",
    "Output": "classes",
  },
}


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_name_keeps_its_place_and_its_first_arguments(module):
  for name, arguments in RELEASED[module].items():
    found = getattr(importlib.import_module(module), name)
    if arguments:
      assert (
        list(inspect.signature(found).parameters)[: len(arguments.split())] == arguments.split()
      )


_READING = "--json --rate-hz=100 --axes=x,y,z --feet=L,R --unit=N --placement=leg"


@pytest.mark.parametrize(
  "line",
  [
    "train --config=a --workdir=b --distributed",
    f"inspect a --plot=b {_READING}",
    f"predict a b c --output=d --report=e --trust-code --reference=f {_READING}",
    "predict a b --report",
    f"evaluate a b --workdir=c --local-reference --trust-code {_READING}",
    "report a b --output=c --unpaired",
    "sweep a --workdir=b",
    "join a b --workdir=c",
  ],
)
def test_a_released_command_takes_its_released_flags(line):
  arguments, unknown = cli._parser().parse_known_args(line.split())
  assert arguments.command == line.split()[0]
  assert unknown == []


def test_the_released_methods_of_a_predictor_keep_their_arguments():
  for name, arguments in (("predict", "file rate_hz"), ("predict_all", "paths rate_hz pages")):
    found = list(inspect.signature(getattr(gaitjax.Predictor, name)).parameters)[1:]
    assert found[: len(arguments.split())] == arguments.split()


@pytest.mark.slow
def test_a_jax_without_our_private_imports_still_predicts(lab):
  program = f"""
import sys, jax
from jax.experimental import multihost_utils
for name in ("compilation_cache", "distributed"):
  sys.modules[f"jax._src.{{name}}"] = None
  delattr(jax._src, name)
import gaitjax
assert "sklearn" not in sys.modules
from gaitjax import cli
from gaitjax.training import hosts
assert hosts._cluster() is None
sys.exit(cli.main(["predict", "pretrained", {str(lab / "visit 0.csv")!r}]))
"""
  done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT)
  assert done.returncode == 0, done.stderr
  assert "Cadence" in done.stdout, done.stderr


@pytest.mark.parametrize(
  ("spec", "usual"),
  [("stride", True), ("lstm:robust", True), ("lstm", True), ("lpgnet:released", False)],
)
def test_a_change_of_the_repair_gets_another_default_folder(spec, usual):
  assert gaitjax.load_config(spec).data.repair == usual
  changed = gaitjax.load_config(spec, {"data.repair": not usual})
  assert default_workdir(changed) != default_workdir(gaitjax.load_config(spec))
