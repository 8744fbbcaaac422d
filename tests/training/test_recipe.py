"""A user's loss, optimiser and augmentation, inside the step."""

import dataclasses
import struct

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
import scipy.special
from tensorboardX.proto.event_pb2 import Event

from gaitjax import GaitjaxError
from gaitjax.training import augmentation, engine, losses
from gaitjax.training.inputs import InputFilter, TargetScale
from gaitjax.training.settings import Settings
from gaitjax.training.step import Data, Trainer

pytestmark = pytest.mark.slow

RNG = np.random.default_rng(0)
WINDOWS = RNG.normal(size=(40, 4, 2)).astype("f")
FEATURES = WINDOWS.mean(axis=1)
DATA = Data(WINDOWS.reshape(-1, 2), np.arange(0, 160, 4, "i"), RNG.integers(2, size=40, dtype="i"))
UNCHANGED = InputFilter(np.ones((1, 2), "f"), np.zeros(2, "f"))
KEY = jax.random.key(0)


class Linear(nn.Module):
  classes: int = 2
  penalty: float = 0.0

  @nn.compact
  def __call__(self, windows, *, train):
    kernel = self.param("kernel", nn.initializers.ones, (2, self.classes))
    self.sow("losses", "size", self.penalty * (kernel**2).sum())
    return windows.mean(axis=1) @ kernel


def _replica(fold=0, **more):
  return engine.Replica(
    f"fold {fold}", (0, fold), 0.1, UNCHANGED, np.arange(32), np.r_[32:40], **more
  )


def _one_step(network=None, data=DATA, replica=None, **settings):
  """Returns the kernel after one step on all 32 windows, from a kernel of ones."""
  settings = Settings(**{"epochs": 1, "batch": 32, "optimizer": "sgd"} | settings)
  trainer = Trainer(network or Linear(), settings, 4)
  (result,) = engine.train(trainer, data, [replica or _replica()])
  return result.state.best["params"]["kernel"]


def _gradient(d_outputs):
  return FEATURES[:32].T @ d_outputs[:32] / 32


# With a kernel of ones, both classes have a probability of one half.
GRADIENT = _gradient(0.5 - np.eye(2)[DATA.labels])


def test_a_users_loss_gets_logits_and_one_hot_rows():
  def squared(logits, targets):
    return ((logits - targets) ** 2).sum(axis=-1)

  errors = FEATURES @ np.ones((2, 2)) - np.eye(2)[DATA.labels]
  np.testing.assert_allclose(_one_step(loss=squared), 1 - 0.1 * _gradient(2 * errors), atol=1e-6)


def test_a_number_is_learnt_as_its_z_score():
  numbers = (50 + 10 * RNG.normal(size=40)).astype("f")
  scale = TargetScale.of(numbers[:32])
  replica = _replica(target_scale=scale)
  kernel = _one_step(Linear(classes=1), DATA.replace(labels=numbers), replica)
  errors = FEATURES.sum(axis=1) - (numbers - numbers[:32].mean()) / numbers[:32].std()
  np.testing.assert_allclose(kernel, 1 - 0.1 * _gradient(2 * errors[:, None]), atol=1e-6)


@pytest.mark.parametrize("micro_batch", [0, 5])
def test_a_sown_term_is_added_once(micro_batch):
  kernel = _one_step(Linear(penalty=0.3), micro_batch=micro_batch)
  np.testing.assert_allclose(kernel, 1 - 0.1 * (GRADIENT + 2 * 0.3), atol=1e-6)


def test_a_users_optimiser_gets_the_rate_and_then_the_weight_decay():
  kernel = _one_step(optimizer=optax.sign_sgd, weight_decay=0.5)
  np.testing.assert_allclose(kernel, 1 - 0.1 * (np.sign(GRADIENT) + 0.5), atol=1e-6)


def test_an_augmentation_changes_windows_before_their_scaling_and_their_targets():
  def mirrored(key, windows, targets):
    return windows + 1, targets[:, ::-1]

  doubling = dataclasses.replace(
    _replica(), input_filter=UNCHANGED.replace(taps=2 * UNCHANGED.taps)
  )
  d_outputs = 0.5 - np.eye(2)[1 - DATA.labels[:32]]
  gradient = 2 * (FEATURES[:32] + 1).T @ d_outputs / 32
  kernel = _one_step(replica=doubling, augment=mirrored)
  np.testing.assert_allclose(kernel, 1 - 0.1 * gradient, atol=1e-6)


def test_the_focal_loss_by_hand():
  logits = np.log([[0.2, 0.8], [0.5, 0.5]])
  expected = [-(0.2**2) * np.log(0.8), -(0.5**2) * np.log(0.5)]
  np.testing.assert_allclose(losses.focal(logits, np.eye(2)[[1, 0]]), expected, rtol=1e-5)


def test_mixup_mixes_windows_and_targets_in_the_same_shares():
  numbers = jnp.arange(6.0)
  windows, targets = augmentation.mixup(KEY, numbers[:, None, None] * jnp.ones((6, 4, 2)), numbers)
  np.testing.assert_allclose(windows[:, 0, 0], targets)
  assert not np.allclose(targets, numbers)


@pytest.mark.parametrize(
  ("settings", "message"),
  [
    ({"loss": lambda logits, targets: logits.mean()}, "Return one loss for each"),
    ({"augment": lambda key, windows, targets: windows}, "must return the windows and the targets"),
    ({"optimizer": lambda rate: rate}, "to an Optax transformation"),
    ({"loss": "huber"}, "not for classes"),
  ],
)
def test_a_function_that_breaks_its_contract_gets_a_message(settings, message):
  with pytest.raises(GaitjaxError, match=message):
    _one_step(**settings)


def _events(path):
  """A record is its length, a checksum, the event and another checksum."""
  content = path.read_bytes()
  while content:
    (length,) = struct.unpack("<Q", content[:8])
    yield from Event.FromString(content[12 : 12 + length]).summary.value
    content = content[16 + length :]


def test_the_curves_have_the_rate_the_gradients_norm_and_the_settings(tmp_path):
  _one_step(replica=_replica(events=tmp_path, settings="seed = 0"))
  (path,) = tmp_path.glob("fold_0/events.*")
  values = {value.tag: value for value in _events(path)}
  assert values["learning_rate"].simple_value == pytest.approx(0.1)
  assert values["gradient_norm"].simple_value == pytest.approx(np.linalg.norm(GRADIENT), rel=1e-5)
  assert values["train_loss"].simple_value == pytest.approx(-scipy.special.log_softmax([0, 0])[0])
  assert b"seed = 0" in values["settings/text_summary"].tensor.string_val[0]
