"""The tables of our recipe for the papers' networks, and of grading."""

from collections.abc import Callable

from experiments import records
from experiments.tables import markdown
from experiments.tables.main_table import runs_of
from gaitjax.report.wording import number, with_interval

# By the last setting that a run changes.
_WITHOUT = {
  "window.align=strike": "Stretching the strides",
  "window.align=none": "Any alignment",
  "window.body_weights=False": "Body weights",
  "window.log_floor=0.0": "The log",
  "window.feet_difference=False": "The feet's difference",
  "train.swap_feet=False": "The feet's difference, and the swap",
  "window.scaling=fold": "A z-score for each row",
  "train.balance=none": "Draws by person and class",
  "train.sensor_gain=0.0": "Random gains",
  "train.channel_offset=0.0": "Random offsets",
  "train.rate_schedule=constant": "The rate's schedule",
  "train.weight_decay=0.0": "Weight decay",
}
_COMBINED = {
  "robust_seeds": "`robust_seeds`: the mean of five seeds of `convformer:robust`",
  "robust_search": "`robust_search`: each fold's best of nine rates and augmentations",
  "robust_diagnosis": "`robust_diagnosis`: the mean of all seven networks",
}


def _networks() -> str:
  papers = {run["spec"]: run for run in runs_of("main_diagnosis")}
  rows = []
  for run in sorted(runs_of("robust_diagnosis"), key=lambda run: -run["subject"]["auc"]):
    name = run["spec"].removesuffix(":robust")
    before = papers.get(name) or papers[f"{name}:cpu"]
    short = "" if name in papers else ", short schedule"
    scores = (with_interval(run["subject"], key) for key in ("auc", "accuracy"))
    rows.append([f"`{name}`", with_interval(before["subject"], "auc") + short, *scores])
  header = ["Diagnosis, by subject", "AUC, the paper's schedule", "AUC, `:robust`", "Accuracy"]
  return markdown.table(header, rows)


def _ingredients() -> str:
  rows = []
  for run in runs_of("robust_ingredients"):
    changes = {f"{key}={value}" for key, value in run["changes"].items()}
    labels = [label for change, label in _WITHOUT.items() if change in changes]
    if labels:
      rows.append([labels[-1], markdown.difference(run, "auc")])
  return markdown.table(["Left out", "Difference in subject AUC"], rows)


def _combined() -> str:
  rows = []
  for sweep, entry in records.named("combined").items():
    aucs = entry["member_aucs"]
    scores = (with_interval(entry["subject"], key) for key in ("auc", "accuracy"))
    rows.append([_COMBINED[sweep], *scores, f"{number(min(aucs))}-{number(max(aucs))}"])
  return markdown.table(["Diagnosis", "AUC", "Accuracy", "Members' own test AUCs"], rows)


def _grading() -> str:
  runs = runs_of("robust_stage")[:1] + runs_of("grading")
  rows = []
  for task in ("hoehn_yahr", "updrs"):
    of_task = [run for run in runs if run["task"] == task]
    for run in of_task:
      scores = (with_interval(run["patients_alone"], key) for key in ("rank_correlation", "kappa"))
      everyone = with_interval(run["subject"], "balanced_accuracy")
      rows.append([f"`{task}`", f"`{run['spec']}`", everyone, *scores])
    speed = with_interval(of_task[0]["patients_alone"], "speed_rank_correlation")
    rows.append([f"`{task}`", "Slower walking alone", "", speed, ""])
  header = ["Task", "Model", "Balanced accuracy, with controls"]
  return markdown.table([*header, "Rank correlation, patients", "Kappa, patients"], rows)


def _augmentation() -> str:
  rows = []
  for name, rates in records.named("augmentation").items():
    cost = 1 - rates["with_per_s"] / rates["without_per_s"]
    rows.append([f"`{name}`", f"{cost:.0%}"])
  return markdown.table(["Network", "Time that augmentation costs"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "robust": _networks,
  "robust ingredients": _ingredients,
  "combined": _combined,
  "grading": _grading,
  "augmentation": _augmentation,
}
