import json

import jax
import numpy as np
import pytest

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.data.io import outputs
from gaitjax.models import attention
from tests import support

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def convformer(lab, tmp_path_factory):
  folder = tmp_path_factory.mktemp("convformer")
  settings = {"data.path": str(lab), "task": "diagnosis", "protocol.folds": 2, "train.epochs": 1}
  with pytest.MonkeyPatch.context() as patch:
    support.skip_rendering(patch)
    gaitjax.run(gaitjax.load_config("convformer:demo", settings), folder)
  return folder


def test_the_logits_are_those_behind_a_prediction(convformer, lab):
  network = gaitjax.load_network(convformer, fold=1)
  windows = network.windows(lab / "visit 0.csv")
  assert windows.shape == (20, 100, 18)
  by_fold = gaitjax.Predictor(convformer).predict(lab / "visit 0.csv")["folds"]["probabilities"]
  mean = jax.nn.softmax(jax.jit(network.logits)(windows)).mean(axis=0)
  np.testing.assert_allclose(mean, by_fold[1], atol=1e-5)


def test_attention_is_that_of_the_layers_queries_and_keys(convformer, lab):
  network = gaitjax.load_network(convformer)
  windows = network.windows(lab / "visit 0.csv")[:3]
  layers, weights = jax.jit(lambda x: (network.intermediates(x), network.attention(x)))(windows)
  assert weights["temporal"].shape == (3, 18, 2, 22, 22)
  assert weights["spatial"].shape == (3, 2, 18, 18)
  assert layers["branches/ConvBlocks_0"].shape == (3, 18, 16, 22)
  query, key = (
    layers[f"branches/temporal/{name}"][:, 5].reshape(3, 2, 8, 22).transpose(1, 2, 3, 0)
    for name in ("query", "key")
  )
  expected = attention.attention_weights(query, key).transpose(3, 0, 1, 2)
  np.testing.assert_allclose(weights["temporal"][:, 5], expected, atol=1e-5)


def test_saliency_is_the_slope_of_the_logits(trained, lab):
  network = gaitjax.load_network(trained)
  windows = network.windows(lab / "visit 0.csv")[:2]
  score = jax.jit(lambda x: network.logits(x)[:, 1].sum())
  saliency = jax.grad(score)(windows)
  step = 0.01 * np.sign(saliency)
  change = (score(windows + step) - score(windows - step)) / 2
  assert change == pytest.approx(float((saliency * step).sum()), rel=0.1)


def test_what_cannot_be_opened_is_named(trained):
  with pytest.raises(GaitjaxError, match="Choose from 0 to 2"):
    gaitjax.load_network(trained, fold=3)
  with pytest.raises(GaitjaxError, match="no single network"):
    gaitjax.load_network("pretrained")
  with pytest.raises(GaitjaxError, match="18 channels"):
    gaitjax.load_network(trained).logits(np.zeros((1, 5, 3)))


def test_an_exported_network_gives_the_same_logits(trained, lab, tmp_path):
  onnxruntime = pytest.importorskip("onnxruntime")
  path = tmp_path / "model.onnx"
  # jax2onnx patches JAX and Flax, so it gets a process of its own.
  support.finish(
    support.start("export", trained, "--fold=2", f"--output={path}", program=("-m", "gaitjax"))
  )
  network = gaitjax.load_network(trained, fold=2)
  windows = network.windows(lab / "visit 1.csv")
  session = onnxruntime.InferenceSession(path)
  (logits,) = session.run(["logits"], {"windows": windows})
  np.testing.assert_allclose(logits, jax.jit(network.logits)(windows), atol=1e-4)
  facts = session.get_modelmeta().custom_metadata_map
  assert json.loads(facts["classes"]) == network.classes
  assert json.loads(facts["window"])["rows"] == windows.shape[1]
  assert outputs.NETWORK.is_untouched(path)


def test_an_export_replaces_no_other_file(trained, command, tmp_path):
  (tmp_path / "mine.onnx").write_bytes(b"\x08\x09\x12\x07pytorch")
  status, _, errors = command("export", trained, f"--output={tmp_path}/mine.onnx")
  assert status == 1
  assert "will not replace" in errors
