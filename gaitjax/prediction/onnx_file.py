"""Writes a network's `logits` as an ONNX file, once ONNX Runtime has agreed with JAX on it."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.extend.core import jaxpr_as_fun

from gaitjax.data.io import outputs
from gaitjax.errors import GaitjaxError
from gaitjax.prediction.network import Network

MOST_ERROR = 1e-4
_CHECKED_BATCHES = (1, 7)


def write(network: Network, path: Path) -> float:
  """Returns the largest difference that was found between the file's logits and JAX's."""
  outputs.NETWORK.check(path)
  try:
    import jax2onnx
    import onnx
    import onnxruntime
  except ImportError as error:
    raise GaitjaxError(f'Exporting needs {error.name}. Run: pip install ".[onnx]"') from error
  logging.getLogger("onnx_ir").setLevel(logging.ERROR)
  onnxruntime.set_default_logger_severity(3)  # Errors alone.
  windows = network.made_up_windows()[: max(_CHECKED_BATCHES)]
  expected = np.asarray(jax.jit(network.logits)(windows))
  refusal = f"{network.about['method']} cannot be written as ONNX"
  try:
    model = jax2onnx.to_onnx(
      _in_primitives(network, windows[0]),
      [("batch", *windows.shape[1:])],
      input_names=["windows"],
      output_names=["logits"],
    )
    model.producer_name = "gaitjax"
    onnx.helper.set_model_props(model, _metadata(network))
    content = model.SerializeToString()
    session = onnxruntime.InferenceSession(content, providers=["CPUExecutionProvider"])
    answers = [session.run(None, {"windows": windows[:size]})[0] for size in _CHECKED_BATCHES]
    largest = float(np.max([np.abs(answer - expected[: len(answer)]).max() for answer in answers]))
  except Exception as error:  # A layer that it lacks surfaces as any kind of error.
    cause = str(error).strip().partition("\n")[0][:200]
    raise GaitjaxError(f"{refusal}: {cause}. Use gaitjax.load_network instead.") from error
  if not largest <= MOST_ERROR * max(np.abs(expected).max(), 1):
    raise GaitjaxError(
      f"{refusal}: ONNX Runtime's logits differ from JAX's by {largest:.1g}. Use "
      "gaitjax.load_network instead."
    )
  outputs.NETWORK.write(path, content)
  return largest


def _in_primitives(network: Network, window: np.ndarray) -> Callable[[jax.Array], jax.Array]:
  """Traces one window first: jax2onnx replaces parts of Flax and of `jax.numpy` while it works."""
  of_one = jaxpr_as_fun(jax.make_jaxpr(lambda window: network.logits(window[None])[0])(window))
  return lambda windows: jax.vmap(of_one)(windows)[0]


def _metadata(network: Network) -> dict[str, str]:
  """Each value is JSON."""
  facts: dict[str, Any] = network.about | {"cautions": network.cautions}
  facts |= {"classes": network.classes, "channels": network.channels}
  return {key: json.dumps(value) for key, value in facts.items()}
