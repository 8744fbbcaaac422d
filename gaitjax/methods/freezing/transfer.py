"""Borzì, Varrecchia and Olmo 2019's M1: a pretrained network's features, and an SVM a component.

Departures from the paper:
  - The network, the layer, the components and their weights are chosen inside each training fold.
  - They are chosen by balanced accuracy, and the SVM weighs the classes equally: a freeze is the
    rarer class.
  - The paper states no C. Features are scaled to a mean squared distance of 1 from their centre on
    the training windows, and C is 1.
"""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
import scipy.special
from ml_collections import ConfigDict
from tqdm import tqdm

from gaitjax.data.sensors.inertial.channels import INERTIAL_CHANNELS
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope, Start
from gaitjax.methods.checks.heads import Split
from gaitjax.methods.freezing import image_features, waist
from gaitjax.methods.inner import inner_folds
from gaitjax.models.backbones import LAYERS, Backbone
from gaitjax.settings import Section, at_least, one_of, positive, setting
from gaitjax.tasks.targets import Targets

# A window on the SVM's margin gets a probability of 0.88.
_SHARPNESS = 2.0
_BACKBONE = "backbone/"


@dataclasses.dataclass(frozen=True, order=True)
class _Choice:
  component: int
  network: str
  layer: str

  def __str__(self) -> str:
    return f"{INERTIAL_CHANNELS[self.component]}/{self.network}/{self.layer}"


@dataclasses.dataclass(frozen=True)
class Images:
  """The `transfer` section of a config."""

  image: str = setting(
    "cwt", "A window becomes a scalogram (`cwt`) or a spectrogram (`fft`).", one_of(["cwt", "fft"])
  )
  image_size: int = setting(224, "The pixels on each side of an image.", at_least(64))
  layers: tuple[str, ...] = setting(
    ("vgg16/relu5_3", "vgg16/fc6", "vgg16/fc7", "alexnet/fc6", "alexnet/fc7"),
    "The layers among which each fold chooses, as `network/layer`. Those of a network with no "
    "`transfer.weights` are left out.",
    one_of([f"{network}/{layer}" for network in LAYERS for layer in LAYERS[network]]),
  )
  c: float = setting(1.0, "The inverse of the SVMs' penalty.", positive)


@dataclasses.dataclass(frozen=True)
class WeightFiles:
  """The `transfer.weights` section of a config."""

  vgg16: str = setting("timm/vgg16.tv_in1k", "A safetensors file, or a Hugging Face repository.")
  alexnet: str = setting("", "The same for AlexNet, whose file you must give.")
  resnet18: str = setting("timm/resnet18.a1_in1k", "The same for ResNet-18.")


class Transfer(waist.WaistMethod):
  """The first fold's model also carries the networks' weights, so a saved model stands alone."""

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    layers: dict[str, tuple[str, ...]] = {}
    for name in config.transfer.layers:
      network, _, layer = name.partition("/")
      if config.transfer.weights[network]:
        layers[network] = (*layers.get(network, ()), layer)
    if not layers:
      raise GaitjaxError(
        "transfer.layers names no network that has weights. Name a layer such as vgg16/fc6, or "
        "give a .safetensors file in transfer.weights."
      )
    self._backbones = {network: Backbone(network, names) for network, names in layers.items()}
    self._weights: dict[str, image_features.Weights] = {}

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    return waist.scope(Section("transfer", Images), Section("transfer.weights", WeightFiles))

  def set_up_training(self, start: Start | None) -> None:
    places = self.config.transfer.weights
    for network, backbone in self._backbones.items():
      self._weights[network] = image_features.load_weights(backbone, places[network])

  def _features(
    self, examples: Examples, component: int, network: str, *, cache: bool
  ) -> dict[str, np.ndarray]:
    signals = examples.inputs[:, component].astype(np.float32)
    options = self.config.transfer
    backbone = self._backbones[network]
    weights = self._weights[network]
    return image_features.extract(
      backbone, weights, signals, options.image, options.image_size, cache=cache
    )

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    """Features far outnumber windows, so all fitting reads their [window, window] products."""
    features = {}
    grams = {}
    used = waist.components(self.config, examples)
    for component, network in itertools.product(used, self._backbones):
      for layer, values in self._features(examples, component, network, cache=True).items():
        choice = _Choice(component, network, layer)
        wide = values.astype(np.float32)
        features[choice] = values
        grams[choice] = wide @ wide.T
    results = []
    for job in tqdm(jobs, "Fitting", unit="fold", leave=False, disable=None):
      rows = np.flatnonzero(job.train | job.validation)
      fold_grams = {choice: gram[np.ix_(rows, rows)] for choice, gram in grams.items()}
      shares = _choose(fold_grams, labels[rows], inner_folds(job, labels), self.config.transfer.c)
      model: Model = {}
      for choice, share in shares.items():
        dual, bias = fit_svm(fold_grams[choice], labels[rows], self.config.transfer.c)
        weights = dual.astype(np.float32) @ features[choice][rows].astype(np.float32)
        model[f"{choice}/weights"] = weights
        model[f"{choice}/bias"] = np.array(bias)
        model[f"{choice}/share"] = np.array(share)
      if job.fold == 0:
        for network, arrays in self._weights.items():
          model |= {f"{_BACKBONE}{network}/{name}": array for name, array in arrays.items()}
      selected = {str(choice): share for choice, share in shares.items()}
      results.append(Fitted(model, {"selected": selected}))
    return results

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    for network in self._backbones.keys() - self._weights.keys():
      prefix = f"{_BACKBONE}{network}/"
      self._weights[network] = {
        name.removeprefix(prefix): array
        for name, array in models[0].items()
        if name.startswith(prefix)
      }
    probabilities = [np.zeros(len(indices)) for indices in wanted]
    for (component, name), network in itertools.product(
      enumerate(INERTIAL_CHANNELS), self._backbones
    ):
      if not any(key.startswith(f"{name}/{network}/") for model in models for key in model):
        continue
      waist.require(examples, component + 1)
      for layer, values in self._features(examples, component, network, cache=False).items():
        choice = _Choice(component, network, layer)
        for model, indices, total in zip(models, wanted, probabilities, strict=True):
          if f"{choice}/share" in model:
            margins = (
              values[indices].astype(float) @ model[f"{choice}/weights"] + model[f"{choice}/bias"]
            )
            total += model[f"{choice}/share"] * scipy.special.expit(_SHARPNESS * margins)
    return [ExampleProbabilities(np.c_[1 - p, p], np.c_[1 - p, p]) for p in probabilities]


def fit_svm(gram: np.ndarray, labels: np.ndarray, c: float) -> tuple[np.ndarray, float]:
  """Returns each training window's weight and the bias: a margin is `products @ weights + bias`."""
  from sklearn.svm import SVC  # Slow to import.

  gram = gram.astype(float)
  spread = max(np.diag(gram).mean() - gram.mean(), 1e-12)
  # The weights sum to 0, so centring changes only the bias; but libsvm works in single precision.
  means = gram.mean(axis=0)
  centred = (gram - means - means[:, None] + means.mean()) / spread
  svm = SVC(kernel="precomputed", C=c, class_weight="balanced").fit(centred, labels)
  dual = np.zeros(len(labels))
  dual[svm.support_] = svm.dual_coef_[0] / spread
  return dual, float(svm.intercept_[0] - dual @ means)


def _choose(
  grams: dict[_Choice, np.ndarray],
  labels: np.ndarray,
  splits: list[Split],
  c: float,
) -> dict[_Choice, float]:
  """Returns the fewest components that score best, each at its best layer and with its share."""
  held_out = {choice: np.full(len(labels), np.nan) for choice in grams}
  for (choice, gram), (train, test) in itertools.product(grams.items(), splits):
    dual, bias = fit_svm(gram[np.ix_(train, train)], labels[train], c)
    margins = gram[np.ix_(test, train)] @ dual + bias
    held_out[choice][test] = scipy.special.expit(_SHARPNESS * margins)
  scores = {choice: waist.balanced_accuracy(labels, held_out[choice]) + 1e-9 for choice in grams}
  by_component = itertools.groupby(sorted(grams), key=lambda choice: choice.component)
  best = [max(choices, key=scores.__getitem__) for _, choices in by_component]
  fusions = []
  for size in range(1, len(best) + 1):
    for subset in itertools.combinations(best, size):
      total = sum(scores[choice] for choice in subset)
      fusions.append({choice: scores[choice] / total for choice in subset})

  def fused_score(shares: dict[_Choice, float]) -> float:
    fused = np.sum([share * held_out[choice] for choice, share in shares.items()], axis=0)
    return waist.balanced_accuracy(labels, fused)

  return max(fusions, key=fused_score)  # The first of equals, and so the smallest.
