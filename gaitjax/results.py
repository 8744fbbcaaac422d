"""The types of the dictionaries that gaitjax returns. The manual explains their keys."""

from typing import Any, Literal, NotRequired, TypedDict, final

# The scores that change with which of two classes is the positive one.
OF_THE_POSITIVE_CLASS = ("sensitivity", "specificity", "precision", "npv", "f1")


class FoldVotes(TypedDict):
  """For a number, `estimates` takes the place of `agreeing` and `probabilities`.

  With episodes there is no `agreeing`, and `lowest` and `highest` are of the class `freeze`.
  """

  count: int
  agreeing: NotRequired[int]
  lowest: float
  highest: float
  probabilities: NotRequired[list[list[float]]]
  estimates: NotRequired[list[float]]


class Placement(TypedDict):
  people: int
  share_below: float


class Threshold(TypedDict):
  aim: Literal["sensitivity", "specificity"]
  wanted: float
  probability: float


class Episode(TypedDict):
  start_s: float
  end_s: float
  start_time: NotRequired[str]


class State(Episode):
  state: Literal["still", "moving", "frozen"]


class Hour(TypedDict):
  hour: int
  worn_min: float
  walking_min: float
  frozen_min: float
  start_time: NotRequired[str]


@final
class Prediction(TypedDict):
  """One recording's result. After a regression, `predicted` is a number, with no probabilities.

  Attributes:
    predicted: A result with `episodes` has none, since one class for it would say nothing.
    start_time: When the recording began by its own clock, if it has one, in ISO 8601.
    folds: How many of the folds' models name the predicted class, and each one's answer.
    columns: All that the folder's `recordings.csv` says of this recording.
    threshold: The one that a sensitivity or a specificity asked for.
    pooled: The files that were joined.
    report: The path of its page; `report_error` says why there is none.
    events: The path of its table of events.
    scored_s: The time of which `frozen_share` and `still_share` are shares.
    labelled_share: The share of its time that its own labels call frozen.
  """

  file: str
  reliable: bool
  duration_s: float
  predicted: NotRequired[Any]
  probabilities: dict[str, float]
  folds: FoldVotes
  gait: dict[str, float]
  warnings: list[str]
  causes: list[str]
  method: str
  variant: list[str]
  task: str
  question: str
  synthetic: bool
  run_score: dict[str, Any]
  notice: str
  target: NotRequired[str]
  columns: NotRequired[dict[str, Any]]
  pretrained: NotRequired[str]
  reference: NotRequired[Placement]
  threshold: NotRequired[Threshold]
  pooled: NotRequired[list[str]]
  report: NotRequired[str]
  report_error: NotRequired[str]
  start_time: NotRequired[str]
  episodes: NotRequired[list[Episode]]
  timeline: NotRequired[list[State]]
  diary: NotRequired[list[Hour]]
  left_out: NotRequired[list[Episode]]
  events: NotRequired[str]
  scored_s: NotRequired[float]
  frozen_share: NotRequired[float]
  labelled_share: NotRequired[float]
  still_share: NotRequired[float]


@final
class Failure(TypedDict):
  """A recording that got no score."""

  file: str
  error: str
  gait: NotRequired[dict[str, float]]
  pooled: NotRequired[list[str]]
  columns: NotRequired[dict[str, Any]]


class Level(TypedDict):
  """The scores by window, by walk or by subject. One that is undefined is None.

  A regression has only `count`, `ci` and the scores from `mae` on.
  """

  count: int
  accuracy: float
  balanced_accuracy: float
  auc: float | None
  auc_within_sites: NotRequired[float | None]
  sensitivity: float | None
  specificity: float | None
  precision: float | None
  npv: float | None
  f1: float | None
  mcc: float | None
  brier: float
  kappa: NotRequired[float | None]
  ci: dict[str, list[float] | None]
  macro: dict[str, Any]
  weighted: dict[str, Any]
  per_class: dict[str, dict[str, Any]]
  confusion: list[list[int]]
  mae: NotRequired[float]
  rmse: NotRequired[float]
  r2: NotRequired[float | None]
  spearman: NotRequired[float | None]
  pearson: NotRequired[float | None]
  bias: NotRequired[float]
  mae_of_the_mean: NotRequired[float]


class Levels(TypedDict, total=False):
  """For freezing episodes, `walk` and `subject` are None, and the last two keys are there."""

  window: Level
  walk: Level | None
  subject: Level | None
  patients_alone: dict[str, Any] | None
  patients: dict[str, dict[str, Any]]
  episodes: dict[str, Any]


class Metrics(Levels, total=False):
  """A run's `metrics.json`. A run of only some folds has `part` and nothing else."""

  format_version: int
  method: str
  variant: list[str]
  task: str
  task_name: str
  target: str
  classes: list[str]
  positive: str | None
  question: str
  protocol: str
  allowance: float
  sharpness: float
  subject_disjoint: bool | None
  leaks: list[str]
  synthetic: bool
  cohort: dict[str, int]
  audit: list[str]
  skipped: list[str]
  warnings: list[str]
  published: list[dict[str, Any]]
  sources: list[str]
  first_model: dict[str, Any]
  before_adapting: dict[str, Any]
  inherited: dict[str, Any]
  knew_exact_copies_only: bool
  members: list[dict[str, Any]]
  by_lab: dict[str, Levels]
  folds: list[dict[str, Any]]
  timing: dict[str, Any]
  part: dict[str, Any]
