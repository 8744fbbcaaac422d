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

from gaitjax import settings
from gaitjax.data.sensors.inertial.channels import INERTIAL_CHANNELS
from gaitjax.errors import GaitjaxError
from gaitjax.methods import sentences
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Start
from gaitjax.methods.checks.heads import Split
from gaitjax.methods.freezing import image_features, waist
from gaitjax.methods.inner import inner_folds
from gaitjax.methods.sentences import Ran, cite
from gaitjax.models.backbones import LAYERS, Backbone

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


class Transfer(waist.WaistMethod):
  """The first fold's model also carries the networks' weights, so a saved model stands alone."""

  rules = {"transfer.image": settings.one_of(["cwt", "fft"]), "transfer.c": settings.positive}

  def __init__(self, config: ConfigDict, classes: int) -> None:
    super().__init__(config, classes)
    layers: dict[str, tuple[str, ...]] = {}
    for name in config.transfer.layers:
      network, _, layer = name.partition("/")
      if layer not in LAYERS.get(network, ()):
        known = ", ".join(f"{network}/{layer}" for network in LAYERS for layer in LAYERS[network])
        raise GaitjaxError(f"transfer.layers has {name!r}. Choose from: {known}.")
      layers[network] = (*layers.get(network, ()), layer)
    if not layers or config.transfer.image_size < 64:
      raise GaitjaxError(
        "transfer.layers must name a layer, and transfer.image_size be 64 or more."
      )
    self._backbones = {network: Backbone(network, names) for network, names in layers.items()}
    self._weights: dict[str, image_features.Weights] = {}

  @classmethod
  def described(cls, ran: Ran) -> list[str]:
    options = ran.config["transfer"]
    image = "scalogram" if options["image"] == "cwt" else "spectrogram"
    return [
      f"Each component of each 5-second window became a {image} of {options['image_size']} pixels "
      f"a side, whose features came from a pretrained image network{cite('borzi2019')}.",
      "The model was a weighted mean of linear support vector machines, one a component.",
      f"The layer (among {sentences.plain(sentences.listed(options['layers']))}), the components "
      "and their weights were chosen in folds within the training set.",
    ]

  def set_up_training(self, start: Start | None) -> None:
    super().set_up_training(start)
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
    used = sorted({index for job in jobs for index in waist.components(job.config, examples)})
    for component, network in itertools.product(used, self._backbones):
      for layer, values in self._features(examples, component, network, cache=True).items():
        choice = _Choice(component, network, layer)
        wide = values.astype(np.float32)
        features[choice] = values
        grams[choice] = wide @ wide.T
    results = []
    for job in tqdm(jobs, "Fitting", unit="fold", leave=False, disable=None):
      rows = np.flatnonzero(job.train | job.validation)
      allowed = waist.components(job.config, examples)
      fold_grams = {
        choice: gram[np.ix_(rows, rows)]
        for choice, gram in grams.items()
        if choice.component in allowed
      }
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
