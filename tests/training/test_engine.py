import dataclasses
import errno
import functools
import re

import chex
import flax.linen as nn
import jax
import numpy as np
import pytest
import scipy.special

from gaitjax import GaitjaxError, load_config, methods
from gaitjax.inputs.scaling import InputFilter
from gaitjax.inputs.strides import ForceScaling
from gaitjax.models import layers
from gaitjax.tasks.targets import Classes
from gaitjax.training import checkpoints, devices, engine, replicas, step
from gaitjax.training.batch import Data
from gaitjax.training.settings import Train
from gaitjax.training.trainer import Trainer
from tests.references.stored import pytorch
from tests.support import exhaustive

pytestmark = pytest.mark.slow


class Tiny(nn.Module):
  dropout: float = 0.2
  classes: int = 3

  @nn.compact
  def __call__(self, force, *, train):
    x = layers.selu(layers.Conv(4, (3,))(layers.batch_last(force)))
    return layers.Output(self.classes)(layers.Dropout(self.dropout)(layers.flatten(x), train))


_RNG = np.random.default_rng(0)


def data_of(signals, starts, labels):
  """Each window is a walk and a person of its own."""
  return Data(signals, starts, labels, *[np.arange(len(starts), dtype="i")] * 2)


DATA = data_of(
  _RNG.normal(size=(208, 2)).astype("f"),
  np.arange(200, dtype="i"),
  _RNG.integers(3, size=200, dtype="i"),
)
SETTINGS = Train(epochs=8, batch=12, micro_batch=5, patience=1, rounds=2, monitor="loss")
SIZES = engine.TableSizes(200, 200)
UNCHANGED = InputFilter(np.ones((1, 2), "f"), np.zeros(2, "f"))


def _folds(count=10, **more):
  """Folds of unequal size, each with its own rate."""
  return [
    engine.Replica(
      f"fold {k}",
      (0, k),
      0.002 * (k + 1),
      UNCHANGED,
      np.arange(k, 90 + 7 * k),
      np.arange(170, 190 + k),
      **more,
    )
    for k in range(count)
  ]


def _train(members, settings=SETTINGS, parallel=False, **options):
  return engine.train(Trainer(Tiny(), settings, Classes(3), 8, parallel), DATA, members, **options)


def _states(results):
  return [result.state for result in results]


@functools.cache
def _one_at_a_time():
  return _states(_train([member])[0] for member in _folds())


@pytest.mark.parametrize(("parallel", "most"), [(False, 0), (True, 0), *exhaustive((True, 2))])
def test_ten_folds_together_equal_each_on_its_own(parallel, most):
  assert len({int(state.schedule.checks) for state in _one_at_a_time()}) > 2
  together = _states(_train(_folds(), parallel=parallel, most_per_device=most))
  chex.assert_trees_all_close(together, _one_at_a_time(), rtol=1e-3, atol=1e-5)


def test_a_replicas_place_and_company_do_not_matter():
  odd = _states(_train(_folds(7)[::-1], parallel=True))[::-1]
  chex.assert_trees_all_close(odd, _one_at_a_time()[:7], rtol=1e-3, atol=1e-5)


def _spy_on_groups(monkeypatch, stop_after=None):
  sizes = []
  run = replicas.Pool.run

  def spy(pool, work):
    if len(sizes) == stop_after:
      raise KeyboardInterrupt
    sizes.append(len(work))
    return run(pool, work)

  monkeypatch.setattr(replicas.Pool, "run", spy)
  return sizes


def test_a_stopped_replica_gets_no_more_work(monkeypatch):
  sizes = _spy_on_groups(monkeypatch)
  results = _train(_folds())
  assert sum(sizes) == sum(result.checks for result in results) < 80


@pytest.mark.exhaustive
def test_replicas_that_do_not_fit_in_memory_run_in_groups(monkeypatch):
  sizes = _spy_on_groups(monkeypatch)
  monkeypatch.setattr(replicas, "device_memory_bytes", lambda: 1)
  _train(_folds(5), parallel=True)
  assert max(sizes) == 2
  monkeypatch.setattr(replicas, "device_memory_bytes", lambda: 2**30)
  _train(_folds(6), parallel=True)
  assert max(sizes) == 6


def test_a_group_that_is_too_large_to_compile_is_halved(monkeypatch):
  lowered = replicas.lowered

  def at_most_four(trainer, mesh, count, *rest):
    if count > 4:
      raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
    return lowered(trainer, mesh, count, *rest)

  monkeypatch.setattr(replicas, "lowered", at_most_four)
  sizes = _spy_on_groups(monkeypatch)
  together = _states(_train(_folds(), parallel=True))
  assert max(sizes) == 4
  chex.assert_trees_all_close(together, _one_at_a_time(), rtol=1e-3, atol=1e-5)
  with pytest.raises(GaitjaxError, match=r"Out of memory.*Lower engine.replicas_per_device"):
    _train(_folds(), parallel=True, most_per_device=5)


def _counted(monkeypatch, name):
  calls = []
  method = getattr(replicas.Pool, name)
  monkeypatch.setattr(replicas.Pool, name, lambda *a: calls.append(a[1]) or method(*a))
  return calls


def test_side_by_side_a_run_compiles_once_and_its_states_stay_on_the_devices(monkeypatch):
  compiled = _counted(monkeypatch, "_compile")
  sent = _counted(monkeypatch, "_send")
  results = _train(_folds(), parallel=True, most_per_device=5)
  assert len({result.checks for result in results}) > 2
  assert compiled == [5]
  assert sent == [list(range(10))]


@pytest.mark.parametrize(("idle_s", "size"), [(0.0, 10), (np.inf, 4)])
def test_a_smaller_program_is_compiled_only_once_idle_places_have_cost_as_much(idle_s, size):
  trainer = Trainer(Tiny(), SETTINGS, Classes(3), 8, parallel=True)
  members = _folds()
  pool = replicas.Pool(trainer, DATA, [engine.start(trainer, members[0]).state] * 10)
  work = engine.plan_work(SETTINGS, members[0], 0, engine.table_sizes(trainer, DATA, members))
  assert pool.group_size(10, work) == 10
  pool._idle_s = idle_s
  assert pool.group_size(4, work) == size


def test_no_device_is_idle_while_a_replica_waits(monkeypatch):
  sizes = _spy_on_groups(monkeypatch)
  settings = dataclasses.replace(SETTINGS, epochs=4, patience=0)
  _train(_folds(3), settings, parallel=True)
  assert sizes == [2] * 6  # Three replicas take turns on the two devices.


def test_each_replica_can_have_its_own_scalars():
  values = [
    {"weight_decay": 0.0, "l2": 0.01, "clip": 0.0, "beta2": 0.9, "label_smoothing": 0.2},
    {"weight_decay": 0.3, "l2": 0.0, "clip": 0.01, "beta2": 0.999, "label_smoothing": 0.0},
  ]
  settings = Train(epochs=2, batch=12)
  members = [dataclasses.replace(_folds()[3], scalars=scalars) for scalars in values]
  highest = dataclasses.replace(settings, weight_decay=0.3, l2=0.01, clip=0.01)
  for result, scalars in zip(_train(members, highest, parallel=True), values, strict=True):
    (alone,) = _train(_folds()[3:4], dataclasses.replace(settings, **scalars))
    chex.assert_trees_all_close(result.state.variables, alone.state.variables, atol=1e-4)


@pytest.mark.parametrize("checks", [1, 3, 40])
def test_one_epoch_trains_on_each_window_exactly_once(checks):
  settings = Train(epochs=1, checks_per_epoch=checks, batch=12)
  member = _folds()[3]
  works = [engine.plan_work(settings, member, check, SIZES) for check in range(checks)]
  seen = np.concatenate([work.train[: work.train_count] for work in works])
  assert sorted(seen) == member.train.tolist() != seen.tolist()


@pytest.mark.parametrize("micro_batch", [0, 5])
def test_steps_match_pytorchs_adam_with_l2_clipping_and_smoothing(micro_batch):
  settings = Train(
    epochs=1, batch=12, micro_batch=micro_batch, beta2=0.99, l2=0.01, clip=0.05, label_smoothing=0.1
  )
  reference = pytorch("adam")

  def variables(moment):
    conv = {
      "kernel": reference[f"{moment}_conv"].transpose(2, 1, 0),
      "bias": reference[f"{moment}_conv_bias"],
    }
    dense = {"kernel": reference[f"{moment}_dense"].T, "bias": reference[f"{moment}_dense_bias"]}
    return {"params": {"Conv_0": conv, "Output_0": {"Dense_0": dense}}}

  member = dataclasses.replace(_folds()[0], variables=variables("first"))
  # The engine shuffles, so the windows are laid out for it to meet them in PyTorch's order.
  order = engine.plan_work(settings, member, 0, SIZES).train[: len(member.train)]
  starts = np.zeros(200, "i")
  starts[order] = np.arange(len(order))
  data = data_of(reference["signal"], starts, reference["labels"][starts].astype("i"))
  (result,) = engine.train(Trainer(Tiny(dropout=0), settings, Classes(3), 8), data, [member])
  chex.assert_trees_all_close(result.state.best, variables("last"), atol=1e-5)


def test_a_restart_goes_back_to_the_best_weights():
  trainer = Trainer(Tiny(), SETTINGS, Classes(3), 8)
  member = _folds()[0]
  state = trainer.start(trainer.init(jax.random.key(0), UNCHANGED))
  unbeatable = state.replace(schedule=state.schedule.replace(best_score=np.float32(0)))
  after, _ = jax.jit(step.do_work, static_argnums=0)(
    trainer, DATA, unbeatable, engine.plan_work(SETTINGS, member, 0, SIZES)
  )
  chex.assert_trees_all_equal(after.variables, state.variables)
  assert after.schedule.rate_scale == 0.5


def test_bfloat16_computes_close_to_float32_and_keeps_float32_weights():
  full, half = (
    _train(_folds(2), Train(epochs=1, batch=12, dtype=dtype))[0]
    for dtype in ("float32", "bfloat16")
  )
  assert 0 < abs(full.curves[0, 0] - half.curves[0, 0]) < 0.02
  assert {leaf.dtype.name for leaf in jax.tree.leaves(half.state.best)} == {"float32"}


def test_divergence_is_a_message():
  member = dataclasses.replace(
    _folds()[0], scaling=InputFilter(UNCHANGED.taps * np.nan, UNCHANGED.offset)
  )
  with pytest.raises(GaitjaxError, match="diverged in fold 0"):
    _train([member])


@pytest.mark.parametrize("fault", ["none", "damaged", "half written", "all lost"])
def test_an_interrupted_run_resumes_to_the_same_weights(fault, tmp_path, monkeypatch):
  members = _folds(4, checkpoints=tmp_path)
  warnings = []
  monkeypatch.setattr(checkpoints._log, "warning", lambda *words: warnings.append(words))
  with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
    _spy_on_groups(patch, stop_after=3)
    _train(members)
  if fault == "half written":
    (tmp_path / "3.orbax-checkpoint-tmp").mkdir()
  for path in {"damaged": tmp_path.glob("2/**/d/*"), "all lost": tmp_path.glob("*/**/*")}.get(
    fault, ()
  ):
    if path.is_file():
      path.write_bytes(path.read_bytes()[:-40][::-1])
  sizes = _spy_on_groups(monkeypatch)
  resumed = _train(members)
  kept, warned = {"damaged": (2, 1), "all lost": (0, 2)}.get(fault, (6, 0))
  assert sum(result.checks for result in resumed) - sum(sizes) == kept
  assert len(warnings) == warned
  chex.assert_trees_all_equal(_states(resumed), _states(_train(_folds(4))))


def test_a_full_disk_keeps_the_last_checkpoint(tmp_path, monkeypatch):
  checkpoints.save(tmp_path, [np.arange(3)])

  def full(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")

  with monkeypatch.context() as patch, pytest.raises(GaitjaxError, match="No space left"):
    patch.setattr("orbax.checkpoint.Checkpointer.save", full)
    checkpoints.save(tmp_path, [np.ones(3, int)])
  assert checkpoints.restore(tmp_path, [np.zeros(3, int)])[0].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
  "name",
  [
    "lpgnet",
    "lpgnet:robust",
    *exhaustive("convformer", "convnet", "lstm", "dcnn1d", "dcnn2d", "cnn_lstm"),
  ],
)
def test_the_accelerator_program_has_no_exchange_or_callback(name):
  method = methods.build(load_config(name), Classes(2))
  channels = 1 if method.config.window.single_signal else 18
  settings = Train(batch=16, dtype="bfloat16")
  if name.endswith("robust"):
    settings = dataclasses.replace(method.trainer().settings, draws=64, dtype="bfloat16")
  trainer = dataclasses.replace(method.trainer(), settings=settings, parallel=True, kernels="plain")
  scaling = InputFilter(
    np.ones((method.input.history_rows + 1, channels), "f"), np.zeros(channels, "f")
  )
  if name.endswith("robust"):
    scaling = ForceScaling(np.ones(18, "f"), *np.ones((2, 18, 100), "f"), 0.01, True)
  state = jax.eval_shape(lambda: trainer.start(trainer.init(jax.random.key(0), scaling)))
  work = engine.plan_work(settings, dataclasses.replace(_folds()[0], scaling=scaling), 0, SIZES)
  group = jax.tree.map(lambda x: jax.ShapeDtypeStruct((6, *x.shape), x.dtype), (state, work))
  data = DATA.replace(signals=np.zeros((600, channels), "f"))
  program = replicas.program(trainer, replicas.device_mesh(6))
  with devices.stated_precision():
    text = jax.export.export(program, platforms=["cuda", "tpu"])(data, *group).mlir_module()
  operations = set(re.findall(r"stablehlo\.(\w+)", text))
  assert {"dot_general", "while"} <= operations
  assert re.search(r"dot_general.*bf16", text)
  banned = "all_|collective|reduce_scatter|send|recv|infeed|outfeed"
  assert not [op for op in operations if re.match(banned, op)]
  assert not re.search(r"custom_call @\w*callback", text)
  joined = set()  # XLA has compiled nested concatenations wrongly for GPUs.
  for name, operation, rest in re.findall(r"(%\d+) = \"?([\w.]+)(.*)", text):
    if operation == "stablehlo.concatenate" and re.search("f32|bf16", rest):
      assert joined.isdisjoint(re.findall(r"%\d+\b(?!#)", rest)), rest
      joined.add(name)
    else:
      joined.discard(name)  # Another region uses the name again.
  products = re.findall(r"stablehlo\.(?:dot_general|convolution).*", text)
  assert all("HIGHEST" in line for line in products)


def test_the_loss_by_walk_is_that_of_each_walks_mean_logits():
  walks = np.arange(200, dtype="i") // 7
  data = DATA.replace(labels=walks % 3, walks=walks)
  member = _folds()[3]
  trainer = Trainer(Tiny(), Train(epochs=1, batch=12, monitor="walk_loss"), Classes(3), 8)
  (result,) = engine.train(trainer, data, [member])
  windows = np.stack([DATA.signals[at : at + 8] for at in member.validation])
  logits = np.array(Tiny().apply(result.state.best, windows, train=False))
  walk_of_window = walks[member.validation]
  losses = []
  for walk in np.unique(walk_of_window):
    mean_logits = logits[walk_of_window == walk].mean(axis=0)
    losses.append(-scipy.special.log_softmax(mean_logits)[walk % 3])
  assert result.curves[0, 1] == pytest.approx(np.mean(losses), abs=1e-5)


def test_a_read_error_deletes_no_checkpoint(tmp_path, monkeypatch):
  def saved():
    return checkpoints.restore(tmp_path, [np.zeros(3, int)])[0].tolist()

  def failing(*_):
    raise OSError(errno.EIO, "Input/output error")

  for value in (1, 2):
    checkpoints.save(tmp_path, [np.full(3, value)])
  real = checkpoints._load
  with monkeypatch.context() as patch:
    once = iter([failing, real])
    patch.setattr(checkpoints, "_load", lambda path: next(once)(path))
    assert saved() == [2] * 3
    patch.setattr(checkpoints, "_load", failing)
    with monkeypatch.context() as disk, pytest.raises(GaitjaxError, match="Nothing was changed"):
      disk.setattr("pathlib.Path.read_bytes", failing)
      saved()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["1", "2"]
    assert saved() == [0] * 3
  checkpoints.save(tmp_path, [np.full(3, 3)])
  assert len(list(tmp_path.glob("damaged-*"))) == 2
  with pytest.raises(GaitjaxError, match="another shape"):
    checkpoints.restore(tmp_path, [np.zeros(4, int)])
  assert saved() == [3] * 3
