"""What methods describe themselves with, for the methods section of a paper."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

# It stands on both sides of a citation's keys. `plain` keeps it out of a user's text.
CITATION_MARK = "\0"
# The keys of a `train` section that do nothing for a network that reads features.
OF_SIGNALS = ("sensor_gain", "swap_feet", "balance")
_OPTIMISERS = {"adam": "Adam", "nadam": "Nadam", "rmsprop": "RMSprop", "sgd": "SGD"}
_MONITORS = {"accuracy": "validation accuracy", "loss": "validation loss"}
_NETWORKS = {
  "convformer.ConvFormer": ("a convolutional transformer", "naimi"),
  "convnet.ConvNet": ("a one-dimensional convolutional network", "elmaachi2020"),
  "cnn_lstm.CnnLstm": ("a convolutional network beside a recurrent one", "zhao2018"),
  "lpgnet.LPGNet": ("the convolutional network of LPGNet", "alle2021"),
  "lstm.StackedLSTM": ("a stacked long short-term memory network", "balaji2021"),
  "dcnn.DCNN1D": ("a deep one-dimensional convolutional network", "balaji2021"),
  "dcnn.DCNN2D": ("a deep two-dimensional convolutional network", "balaji2021"),
  "context.LongContext": ("a dilated convolutional network", ""),
  "episodes.TemporalConvolutions": ("a temporal convolutional network", "yang2024"),
  "episodes.MeansAround": ("a logistic regression on the means around each moment", ""),
}
# As a classifier, and as its counterpart for a number.
_CLASSIFIERS = {
  "tree": ("a decision tree", "a regression tree"),
  "bagging": ("bagged decision trees", "bagged regression trees"),
  "forest": ("a random forest", "a random forest"),
  "svm": ("a linear support vector machine", "a linear support vector regression"),
  "logistic": ("a logistic regression with the classes weighed equally", "a ridge regression"),
  "kernel_bayes": ("naive Bayes with kernel densities", ""),
  "gaussian_bayes": ("Gaussian naive Bayes", ""),
  "mlp": ("a perceptron with one hidden layer", "a perceptron with one hidden layer"),
}
_REGULARISERS = {
  "l2": "an L2 penalty of {:g}",
  "weight_decay": "a weight decay of {:g}",
  "clip": "gradients clipped at {:g}",
  "label_smoothing": "label smoothing of {:g}",
  "sensor_gain": "random sensor gains (log SD {:g})",
  "channel_offset": "random channel offsets (SD {:g})",
}


class Ran(NamedTuple):
  """What is on record of a run. Nothing here is imported or built, so any folder can be described.

  Attributes:
    config: As it is stored.
    classes: Empty for a number.
    folds: Those of `metrics.json`.
  """

  config: Mapping[str, Any]
  classes: list[str]
  folds: list[dict[str, Any]]


def cite(*keys: str) -> str:
  """Takes keys of report/references.bib."""
  return f" {CITATION_MARK}{','.join(keys)}{CITATION_MARK}" if any(keys) else ""


def plain(text: object) -> str:
  return str(text).replace(CITATION_MARK, "")


def listed(items: Iterable[object]) -> str:
  """Returns `a, b and c`."""
  *first, last = map(str, items)
  return f"{', '.join(first)} and {last}" if first else last


def _settings(section: Mapping[str, Any]) -> str:
  pairs = [plain(f"{key}={value}") for key, value in section.items() if key != "name"]
  return f" ({', '.join(pairs)})" if pairs else ""


def network(model: Mapping[str, Any]) -> str:
  what, key = _NETWORKS.get(model["name"], (f"the network {plain(model['name'])}", ""))
  return what + cite(key) + _settings(model)


def classifier(ran: Ran) -> str:
  section = ran.config["classifier"]
  return _CLASSIFIERS[section["name"]][not ran.classes] + _settings(section)


def training(train: Mapping[str, Any], ran: Ran, without: Iterable[str] = ()) -> list[str]:
  """Describes a `train` section. `without` are its keys that have no effect on this method."""
  idle = {*without, *(() if ran.classes else ("label_smoothing",))}
  train = {key: value for key, value in train.items() if key not in idle}
  optimiser = _OPTIMISERS.get(train["optimizer"], f"the optimiser {plain(train['optimizer'])}")
  rate = f"a learning rate of {train['learning_rate']:g}"
  if train.get("rate_schedule") == "cosine":
    rate = f"a learning rate that rose to {train['learning_rate']:g} and fell along a cosine"
  stops_early = train["patience"] and train["monitor"] != "none"
  epochs = f"{'at most ' * bool(stops_early)}{train['epochs']:g} epochs"
  if train.get("draws"):
    epochs += f" of {train['draws']:,} draws"
  sentences = [
    f"Training used {optimiser}, with {rate} and batches of {train['batch']}, for {epochs}."
  ]
  extras = [words.format(train[key]) for key, words in _REGULARISERS.items() if train.get(key)]
  if train.get("swap_feet"):
    extras.append("feet swapped at random")
  for key, what in (("loss", "the loss"), ("augment", "the augmentation")):
    if train.get(key) not in (None, "", "auto"):
      extras.append(f"{what} {plain(train[key])}")
  if extras:
    sentences.append(f"It had {listed(extras)}.")
  if train.get("balance") == "people":
    sentences.append(
      f"{'Classes, people' if ran.classes else 'People'} and walks were drawn equally."
    )
  return sentences + _selection(train, ran)


def _selection(train: Mapping[str, Any], ran: Ran) -> list[str]:
  if train["monitor"] == "none":
    return ["The last weights were kept."]
  score = _MONITORS.get(train["monitor"], "validation loss by walk")
  if not ran.classes:
    score = score.replace("accuracy", "error")
  sentences = [f"The weights with the best {score} were kept."]
  if train["plateau"]:
    sentences.append(
      f"After {train['plateau']:g} epochs without a gain, the rate was multiplied by "
      f"{train['plateau_factor']:g}."
    )
  if train["patience"]:
    restarts = train["rounds"] - 1
    again = f"; up to {restarts} times it began again from those weights, at half the rate"
    sentences.append(
      f"Training stopped after {train['patience']:g} epochs without a gain{again * bool(restarts)}."
    )
  return sentences
