"""JAX's own debugging flags, and errors in a user's network."""

import shutil

import jax
import pandas as pd
import pytest

from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]
_NETWORK = """import flax.linen as nn
import jax.numpy as jnp


class MyNet(nn.Module):
  classes: int
  features: int = 0

  @nn.compact
  def __call__(self, force, *, train):
    x = nn.Dense(self.classes)(force.mean(axis=1))
    return {}
"""


@pytest.fixture
def train(command, lab, tmp_path):
  def with_last_line(expression, workdir="run"):
    config = shutil.copy(ROOT / "examples/my_config.py", tmp_path)
    (tmp_path / "my_net.py").write_text(_NETWORK.format(expression))
    flags = (f"data.path={lab}", "protocol.name=holdout", "train.epochs=1", "task=diagnosis")
    words = (f"--config.{flag}" for flag in flags)
    return command("train", f"--config={config}", *words, f"--workdir={tmp_path / workdir}")

  return with_last_line


@pytest.mark.exhaustive
def test_without_jit_it_trains_to_the_same_answers(train, tmp_path):
  assert train("x", "compiled")[0] == 0
  with jax.disable_jit():
    assert train("x", "plain")[0] == 0
  tables = (pd.read_csv(tmp_path / name / "predictions.csv") for name in ("compiled", "plain"))
  pd.testing.assert_frame_equal(*tables, atol=1e-4)


@pytest.mark.exhaustive
@pytest.mark.parametrize("expression", ["jnp.log(x - 9)", "x + jnp.sqrt(x - x)"])
def test_debug_nans_names_the_users_line_in_either_pass(expression, train):
  with jax.debug_nans(True):
    status, _, errors = train(expression)
  assert status == 1
  assert "invalid value (nan)" in errors
  assert 'my_net.py", line 12' in errors


def test_a_shape_error_shows_the_users_frames_and_not_ours(train):
  status, _, errors = train("x @ force")
  assert status == 1
  assert 'my_net.py", line 12' in errors
  assert errors.count('File "') == 1
