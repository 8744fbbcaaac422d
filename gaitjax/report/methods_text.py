"""A paragraph for a paper's methods section, from a run's own facts, with what it cites."""

import re
from collections.abc import Collection
from pathlib import Path

from gaitjax import tasks
from gaitjax.cohorts.public.parkinsons import PHYSIONET_WALK
from gaitjax.evaluation.metrics import RESAMPLES
from gaitjax.report import wording
from gaitjax.report.tables import Table, latex_text
from gaitjax.stored import upgrades
from gaitjax.stored.finished_run import FinishedRun

# What each method is, and the key of its source in references.bib.
_METHODS = {
  "stride": ("an ensemble of logistic regressions on stride-wise force profiles and timings", ""),
  "stride_features": ("a classifier on stride-wise force profiles", ""),
  "convformer": ("a convolutional transformer", "naimi"),
  "convnet": ("a one-dimensional convolutional network", "elmaachi2020"),
  "cnn_lstm": ("a convolutional and recurrent network", "elmaachi2020"),
  "lpgnet": ("a convolutional network for linear prediction residuals", "alle2021"),
  "lbp": ("a classifier on local binary patterns", "ertugrul2016"),
  "kinematic": ("a classifier on kinematic features", "balaji2021"),
  "sensor_means": ("a classifier on each sensor's mean force", "balaji2021"),
  "lstm": ("a long short-term memory network", "balaji2021"),
  **dict.fromkeys(("dcnn1d", "dcnn2d"), ("a deep convolutional network", "balaji2021")),
  "fog_features": ("a classifier on features of 5-second windows", "borzi2019"),
  "fog_transfer": (
    "a classifier on a pretrained network's features of 5-second windows",
    "borzi2019",
  ),
  **dict.fromkeys(("fog_episodes", "fog_pooled"), ("a network that labels every half second", "")),
}
# A user's text cannot hold this mark, since control characters are taken out of it.
_CITATION = re.compile("\0(.*?)\0")


def _cite(*keys: str) -> str:
  return f" \0{','.join(keys)}\0"


def _plain(text: object) -> str:
  return str(text).replace("\0", "")


def _data(run: FinishedRun) -> list[str]:
  metrics = run.metrics
  walks = run.rows.walk.unique()
  cohort = metrics["cohort"]
  audit = metrics["audit"]
  source = ""
  if len(walks) > 250 and all(PHYSIONET_WALK.fullmatch(name) for name in walks):
    source = f" of the Gait in Parkinson's Disease set{_cite('gaitpdb', 'goldberger2000')}"
  sentences = [
    f"We analysed {cohort['walks']} recordings of {cohort['people']} people ({cohort['subjects']} "
    f"subject IDs){source}, resampled to 100 Hz where needed."
  ]
  copies = sum(finding.startswith("Identical signals") for finding in audit)
  if copies or cohort["people"] < cohort["subjects"]:
    sentences.append(
      f"An automatic audit found {copies} sets of identical recordings, and treated subject IDs "
      "that probably belong to one person as one."
    )
  if metrics["skipped"]:
    sentences.append(f"{len(metrics['skipped'])} files or rows could not be used.")
  return sentences


def _model(run: FinishedRun) -> list[str]:
  metrics = run.metrics
  config = run.config
  name = _plain(":".join(filter(None, [metrics["method"], ",".join(metrics["variant"])])))
  what, key = _METHODS.get(metrics["method"], ("a model of our own", ""))
  version = _plain(config.get("versions", {}).get("gaitjax", ""))
  tool = f"gaitjax {version}".strip() + _cite("gaitjax")
  task = tasks.TASKS[upgrades.task_name(metrics, metrics["task"])]
  kind = f"classes: {', '.join(metrics['classes'])}" if task.has_classes else "as a number"
  outcome = _plain(" ".join(filter(None, [task.outcome, metrics.get("target"), f"({kind})"])))
  if not task.has_classes:
    what = what.replace("a classifier", "a regressor").replace("logistic", "linear")
  if metrics.get("outside"):
    return [f"Predictions of {outcome} were made by {name}, and scored with {tool}."]
  sentences = [
    f"To predict {outcome}, we used {what}{_cite(key) if key else ''}, as {name} in {tool}."
  ]
  train = config.get("train")
  if train:
    sentences.append(
      f"It was trained with the optimiser {train['optimizer']}, a learning rate of "
      f"{train['learning_rate']:g} and batches of {train['batch']}, for at most "
      f"{train['epochs']:g} epochs{', stopping early' if train['patience'] else ''}."
    )
  for key, what in (("loss", "loss"), ("augment", "augmentation")):
    if train and train.get(key) not in (None, "", "auto"):
      sentences.append(f"The {what} was {_plain(train[key])}.")
  if "robust" in metrics["variant"]:
    sentences.append(
      "Windows began at heel strikes and were augmented; people and classes were drawn equally."
    )
  if config.get("preset"):
    sentences.append(f"The preset {config['preset']} may shorten the method's own schedule.")
  return sentences


def _validation(run: FinishedRun) -> list[str]:
  metrics = run.metrics
  protocol = run.config["protocol"]
  if metrics["protocol"] == wording.EXTERNAL:
    return ["The trained model was applied unchanged, to people whom it had not been trained on."]
  count = len(metrics["folds"])
  repeats = protocol.get("repeats", 1)
  again = f" in {repeats} repeats" if repeats > 1 else ""
  sentences = [
    f"Performance was estimated with {wording.PROTOCOLS[metrics['protocol']]} ({count} test "
    f"set{'s' * (count > 1)}{again}, seed {run.config['seed']})."
  ]
  if metrics["subject_disjoint"]:
    sentences.append(
      "No person was in both the training and the test set of a fold, and all scaling and model "
      "selection within the run used training people only."
    )
  return sentences


def _in_a_sentence(score: str) -> str:
  return score.lower() if score.endswith("ccuracy") else score


def _marked(run: FinishedRun) -> str:
  metrics = run.metrics
  level = wording.levels(run.metrics)[-1]
  scores = ", ".join(
    f"{_in_a_sentence(wording.SCORES[name])} {wording.with_interval(metrics[level], name)}"
    for name in wording.headline(metrics[level])
  )
  pooling = []
  if level == "subject":
    what = "probability" if metrics["classes"] else "estimate"
    pooling.append(f"A subject's score is the mean {what} over their recordings.")
  return " ".join(
    [
      *wording.run_cautions(metrics),
      *_data(run),
      *_model(run),
      *_validation(run),
      *pooling,
      f"The 95% intervals are percentiles of {RESAMPLES} bootstrap resamples of people; they leave "
      "out the variation between training runs.",
      f"By {level}, the results were: {scores}.",
      *wording.beside_the_mean(metrics),
      *map(_plain, wording.patients_alone(metrics)),
    ]
  )


def forms(run: FinishedRun) -> dict[str, str]:
  """Returns the paragraph as plain text and as LaTeX, and its BibTeX, by file name."""
  parts = _CITATION.split(_marked(run))
  texts = parts[::2]
  keys = [*parts[1::2], ""]
  plain = ""
  latex = ""
  for text, key in zip(texts, keys, strict=True):
    plain += text
    latex += latex_text(text)
    if key:
      plain += f"[{key}]"
      latex += rf"\cite{{{key}}}"
  cited = {"collins2024", *",".join(keys).split(",")}
  library = Path(__file__).with_name("references.bib").read_text(encoding="utf-8")
  entries = [entry for entry in library.strip().split("\n\n") if _key_of(entry) in cited]
  return {
    "methods.txt": plain + "\n",
    "methods.tex": latex + "\n",
    "references.bib": "\n\n".join(entries) + "\n",
  }


def _key_of(bibtex_entry: str) -> str:
  return re.split("[{,]", bibtex_entry)[1]


_YOURS = "Yours to write"
# The topics of TRIPOD+AI (Collins et al. 2024), the export that helps with each, and what is left.
_TRIPOD = (
  ("Title", "", _YOURS),
  ("Abstract", "scores", _YOURS),
  ("Background", "", _YOURS),
  ("Objectives", "", _YOURS),
  ("Data", "methods", "The source, and the dates of the recordings"),
  ("Participants", "", "The setting, who was eligible, and their treatment"),
  ("Data preparation", "methods", "Anything done before gaitjax; the run's page lists the audit"),
  ("Outcome", "methods", "Who assessed it, when, and whether blind"),
  ("Predictors", "methods", "The sensor, and the walking task"),
  ("Sample size", "methods", "Why this many"),
  ("Missing data", "cohort", "Why values are missing"),
  ("Analytical methods", "methods", "Other settings that you tried"),
  ("Class imbalance", "cohort", "Whether the config weighs the classes"),
  ("Fairness", "subgroups", "Groups that your table does not record"),
  ("Model output", "thresholds", "Which threshold you use, and why"),
  ("Training and evaluation data", "methods", "How the two differ, for another cohort"),
  ("Ethical approval", "", _YOURS),
  (
    "Open science",
    "methods",
    "Funding, conflicts, protocol, registration, and access to data and code",
  ),
  ("Patient and public involvement", "", _YOURS),
  ("Participants: results", "cohort", "A flow diagram"),
  ("Model development", "cohort", "The run's splits.csv has each fold's recordings"),
  ("Model specification", "", "Share the run's model folder"),
  (
    "Model performance",
    "scores subgroups roc calibration agreement",
    "Clinical utility, if you claim any",
  ),
  ("Model updating", "", "Any adaptation with train.init_from"),
  ("Interpretation", "", _YOURS),
  ("Limitations", "", _YOURS),
  ("Usability", "", "How faulty recordings are handled, and who would use the model"),
)


def checklist(exported: Collection[str]) -> Table:
  """`exported` are the names of the tables and figures that this run has."""
  rows = [
    [
      item,
      topic,
      ", ".join(name for name in files.split() if name in exported) or "none",
      what_to_add,
    ]
    for item, (topic, files, what_to_add) in enumerate(_TRIPOD, 1)
  ]
  header = ["Item", "Topic", "Exported files", "What you add"]
  return Table(
    "tripod_ai",
    "The items of TRIPOD+AI",
    "Use the official checklist for their wording.",
    header,
    rows,
  )
