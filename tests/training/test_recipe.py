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
from gaitjax.inputs.scaling import InputFilter
from gaitjax.models import layers
from gaitjax.tasks.targets import Classes, Numbers
from gaitjax.training import augmentation, engine, losses, objectives
from gaitjax.training.settings import Train
from gaitjax.training.trainer import Trainer
from tests.training.test_engine import Tiny, data_of

pytestmark = pytest.mark.slow

RNG = np.random.default_rng(0)
WINDOWS = RNG.normal(size=(40, 4, 2)).astype("f")
FEATURES = WINDOWS.mean(axis=1)
DATA = data_of(
  WINDOWS.reshape(-1, 2), np.arange(0, 160, 4, "i"), RNG.integers(2, size=40, dtype="i")
)
UNCHANGED = InputFilter(np.ones((1, 2), "f"), np.zeros(2, "f"))
TWO = Classes(2)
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


def _one_step(network=None, data=DATA, replica=None, targets=TWO, **settings):
  """Returns the kernel after one step on all 32 windows, from a kernel of ones."""
  settings = Train(**{"epochs": 1, "batch": 32, "optimizer": "sgd"} | settings)
  trainer = Trainer(network or Linear(), settings, targets, 4)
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
  scale = Numbers().fit_scale(numbers[:32])
  replica = _replica(target_scale=scale)
  kernel = _one_step(Linear(classes=1), DATA.replace(labels=numbers), replica, Numbers())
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

  doubling = dataclasses.replace(_replica(), scaling=UNCHANGED.replace(taps=2 * UNCHANGED.taps))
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


def test_a_users_loss_and_augmentation_get_the_whole_batch_on_a_cpu():
  sizes = set()

  def loss(logits, targets):
    sizes.add(len(logits))
    return optax.softmax_cross_entropy(logits, targets)

  def augment(key, windows, targets):
    sizes.add(len(windows))
    return windows, targets

  for hooks in ({"loss": loss}, {"augment": augment}):
    _one_step(Plain(), micro_batch=8, **hooks)
  assert sizes == {32}


class Plain(nn.Module):
  classes: int = 2

  @nn.compact
  def __call__(self, windows, *, train):
    return nn.Dense(self.classes, name="kernel")(windows.mean(axis=1))


def test_an_optimiser_may_read_the_losss_value():
  """Polyak's step is the loss over the gradient's squared norm."""
  kernel = _one_step(optimizer=lambda rate: optax.polyak_sgd(1e6))
  step = np.log(2) / (GRADIENT**2).sum()
  np.testing.assert_allclose(kernel, 1 - step * GRADIENT, rtol=1e-4)


def test_an_optimiser_that_needs_more_gets_a_message():
  with pytest.raises(GaitjaxError, match="value_fn"):
    _one_step(optimizer=optax.lbfgs)


@pytest.mark.parametrize("parallel", [False, True])
def test_a_loss_that_turns_nan_late_stops_the_run_each_time_and_names_the_step(parallel, tmp_path):
  def nan_in_step_7(rate):
    def update(updates, count, params=None):
      return jax.tree.map(lambda leaf: jnp.where(count == 5, jnp.nan, 0 * leaf), updates), count + 1

    return optax.GradientTransformation(lambda params: jnp.int32(0), update)

  trainer = Trainer(Linear(), Train(epochs=2, batch=8, optimizer=nan_in_step_7), TWO, 4, parallel)
  for _ in range(2):
    with pytest.raises(GaitjaxError, match=r"diverged in fold 3: .* in step 7 of 8"):
      engine.train(trainer, DATA, [_replica(3, checkpoints=tmp_path)], checkpoint_s=0)


class Branch(nn.Module):
  @nn.compact
  def __call__(self, signal, train):
    size = self.param("size", nn.initializers.constant(2.0), ())
    self.sow("losses", "size", size**2)
    return nn.BatchNorm(not train, axis=0, momentum=0.5)(signal.mean(axis=0)[None])[0]


class Branches(nn.Module):
  """Only its sown terms have a gradient."""

  classes: int = 2

  @nn.compact
  def __call__(self, windows, *, train):
    return 0 * layers.per_sensor(Branch)(name="branches")(layers.batch_last(windows), train).T


@pytest.mark.parametrize("monitor", ["loss", "walk_loss"])
def test_branches_keep_their_terms_and_statistics_and_the_terms_are_validated(monitor):
  settings = Train(epochs=3, batch=32, optimizer="sgd", monitor=monitor)
  data = DATA.replace(walks=np.arange(40, dtype="i"))
  (result,) = engine.train(Trainer(Branches(), settings, TWO, 4), data, [_replica()])
  sizes = 2 * 0.9 ** np.arange(1, 4)  # The mean over two branches halves the gradient of a square.
  np.testing.assert_allclose(result.curves[:, 1], np.log(2) + sizes**2, rtol=1e-5)
  assert result.state.schedule.best_check == 3
  means = result.state.best["batch_stats"]["branches"]["BatchNorm_0"]["mean"][:, 0]
  np.testing.assert_allclose(means, FEATURES[:32].mean(axis=0) * 7 / 8, atol=1e-6)


def _trained_by(objective, monkeypatch, network):
  monkeypatch.setattr(objectives, "chosen", lambda *_: objectives.Objective(objective, ()))
  data = DATA.replace(people=DATA.people // 4)
  trainer = Trainer(network, Train(epochs=2, batch=20, optimizer="sgd", l2=1e-9), TWO, 4)
  return engine.train(trainer, data, [_replica()])[0]


def test_an_objective_gets_each_examples_person_weight_and_the_progress(monkeypatch):
  def objective(network, batch, key):
    is_right = (batch.person == batch.walk // 4) & batch.labelled
    return 0 * network(batch.windows).sum() + is_right @ batch.weights + batch.progress

  result = _trained_by(objective, monkeypatch, Linear(penalty=1e-12))
  # An epoch has a batch of 20 and one of 12 windows, and there are four steps in all.
  progress = np.array([[0, 1], [2, 3]]) / 4 @ [20 / 32, 12 / 32]
  np.testing.assert_allclose(result.curves[:, 0], 1 + progress, rtol=1e-5)
  np.testing.assert_allclose(result.curves[:, 1], 2, rtol=1e-5)


def test_a_second_call_of_the_network_has_other_dropout_but_only_in_training(monkeypatch):
  def objective(network, batch, key):
    return abs(network(batch.windows) - network(batch.windows + 0)).sum(axis=1) @ batch.weights

  result = _trained_by(objective, monkeypatch, Tiny(classes=2))
  assert result.curves[0, 0] > 0.01
  assert result.curves[0, 1] == pytest.approx(0, abs=1e-6)


def test_an_objective_for_other_targets_is_refused():
  with pytest.raises(GaitjaxError, match="'numbers', which is not for classes"):
    _one_step(objective="numbers")
