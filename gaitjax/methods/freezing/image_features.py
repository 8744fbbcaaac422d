"""A pretrained network's features of time-frequency images: its weights, and their cache."""

import functools
import hashlib
import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
import safetensors
from tqdm import tqdm

from gaitjax.data.io import files
from gaitjax.data.sensors.inertial.channels import INERTIAL_RATE_HZ
from gaitjax.data.signal import time_frequency
from gaitjax.errors import GaitjaxError
from gaitjax.models.backbones import Backbone

Weights = Mapping[str, np.ndarray]
# A repository's main branch may change. Any other is pinned as `owner/name@revision`.
REVISIONS = {
  "timm/resnet18.a1_in1k": "491b427b45c94c7fb0e78b5474cc919aff584bbf",
  "timm/vgg16.tv_in1k": "b8d8aa2dd860af9233c8c67385a8097fd6c35d3f",
}
_BATCH = 16
# Raise this when the images change, so that older cache entries are passed over.
_IMAGE_VERSION = 1


def weight_shapes(backbone: Backbone) -> dict[str, tuple[int, ...]]:
  """Returns the weights that the backbone's layers need."""
  shapes = jax.eval_shape(backbone.init, jax.random.key(0), np.zeros((1, 224, 224, 3), np.float32))
  return {name: leaf.shape for name, leaf in shapes["params"].items()}


def load_weights(backbone: Backbone, place: str) -> Weights:
  """Reads a safetensors file, or `model.safetensors` of the Hugging Face repository `place`."""
  way_out = (
    f"Set --config.transfer.weights.{backbone.network} to a .safetensors file with the standard "
    "PyTorch names, or to a Hugging Face repository that has one."
  )
  path = Path(place).expanduser()
  if not path.is_file():
    if path.suffix == ".safetensors" or not re.fullmatch(r"\w[\w.-]*/[\w.-]+(@[\w.-]+)?", place):
      raise GaitjaxError(f"{place or backbone.network}: no such weights. {way_out}")
    import huggingface_hub  # Slow to import.

    repository, _, revision = place.partition("@")
    try:
      path = Path(
        huggingface_hub.hf_hub_download(
          repository, "model.safetensors", revision=revision or REVISIONS.get(place)
        )
      )
    except Exception as error:  # The hub's client raises its own types, and its HTTP library's.
      raise GaitjaxError(
        f"{place}: the weights could not be downloaded ({type(error).__name__}). {way_out}"
      ) from error
  weights = {}
  try:
    with safetensors.safe_open(path, "numpy") as stored:
      # timm stores VGG's two dense layers as convolutions, under other names.
      timm = {"classifier.0": "pre_logits.fc1", "classifier.3": "pre_logits.fc2"}
      names = set(stored.keys())
      for name, shape in weight_shapes(backbone).items():
        layer, part = name.rsplit(".", 1)
        array = stored.get_tensor(name if name in names else f"{timm.get(layer, layer)}.{part}")
        if array.shape[0] != shape[0] or (array.shape != shape and len(shape) != 2):
          raise ValueError(f"{name} is {array.shape}, not {shape}")
        weights[name] = array.reshape(shape).astype(np.float32)
  except (safetensors.SafetensorError, OSError, TypeError, ValueError) as error:
    raise GaitjaxError(
      f"{place}: not the weights of {backbone.network} ({error}). {way_out}"
    ) from error
  return weights


@functools.cache
def _program(backbone: Backbone, kind: str, size: int) -> Callable[..., Any]:
  def features(weights: Weights, signals: jax.Array) -> Any:
    return backbone.apply(
      {"params": weights}, time_frequency.images(signals, INERTIAL_RATE_HZ, kind, size)
    )

  return jax.jit(features)


def extract(
  backbone: Backbone, weights: Weights, signals: np.ndarray, kind: str, size: int, *, cache: bool
) -> dict[str, np.ndarray]:
  """Returns each layer's [window, feature] values for one component's [window, row] signals."""
  key = hashlib.sha256(
    repr((_IMAGE_VERSION, backbone.network, backbone.layers, kind, size)).encode()
  )
  for array in (signals, *(weights[name] for name in sorted(weights))):
    key.update(np.ascontiguousarray(array).data)
  path = files.cache_dir() / "features" / f"{key.hexdigest()[:32]}.npz"
  stored = files.read_cached(path)
  if stored:
    return stored
  devices = jax.local_devices()
  placed = [jax.device_put(dict(weights), device) for device in devices]
  round_count = math.ceil(len(signals) / (_BATCH * len(devices)))
  rounds = np.resize(signals, (round_count, len(devices), _BATCH, signals.shape[1]))
  parts = []
  for batches in tqdm(rounds, backbone.network, leave=False, disable=None):
    running = [_program(backbone, kind, size)(*work) for work in zip(placed, batches, strict=True)]
    # Half precision is ample for a linear classifier, and VGG-16 gives 100,352 values a window.
    parts += jax.tree.map(lambda x: np.asarray(x).clip(-6e4, 6e4).astype(np.float16), running)
  features = {
    name: np.concatenate([part[name] for part in parts])[: len(signals)] for name in backbone.layers
  }
  if cache:
    files.write_cached(path, features)
  return features
