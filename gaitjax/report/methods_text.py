"""A paragraph for a paper's methods section, from what is on record of a run, with its sources."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gaitjax import tasks
from gaitjax.data.cohorts import audit
from gaitjax.evaluation.protocols import Protocol, seed_of_folds
from gaitjax.report import method_words, summary, wording
from gaitjax.report.method_words import CITATION_MARK, cite, listed, plain
from gaitjax.report.tables import latex_text
from gaitjax.stored.finished_run import FinishedRun
from gaitjax.training.settings import train_of

# By their keys in references.bib.
_SETS = {
  "gaitpdb": "PhysioNet's Gait in Parkinson's Disease set",
  "gaitndd": "PhysioNet's Gait in Neurodegenerative Disease set",
  "salomon2024": "the data of the 2023 freezing contest",
  "oday2022": "the lumbar recordings of O'Day et al.",
  "bachlin2010": "the Daphnet set",
  "sucerquia2017": "SisFall",
  "saleh2020": "FallAllD",
  "voisard2023": "the healthy walkers of Voisard et al.",
  "ribeiro2022": "the turning set of Ribeiro De Souza et al.",
}
_CITATION = re.compile(f"{CITATION_MARK}(.*?){CITATION_MARK}")


def _sets(keys: list[str]) -> str:
  return listed(
    _SETS[key] + cite(key, *(["goldberger2000"] if key.startswith("gait") else [])) for key in keys
  )


def _counted(count: int, noun: str) -> str:
  return f"{count} {noun}{'s' * (count != 1)}"


def _without_names(finding: str) -> str:
  """An audit's finding ends in the names of walks or subjects, which a journal must not get."""
  why, _, names = finding.partition(": ")
  if "recordings by class" in names:
    return plain(finding)
  more = re.search(r" and (\d+) more\.$", names)
  count = names.count(", ") + 1 + (int(more[1]) if more else 0)
  return plain(f"{why}: {count} of the subjects or recordings.")


def _data(run: FinishedRun) -> list[str]:
  metrics = run.metrics
  cohort = metrics["cohort"]
  data = run.config.get("data", {})
  sentences = [
    f"We analysed {_counted(cohort['walks'], 'recording')} of {cohort['people']} people."
  ]
  if metrics["sources"]:
    share = "They include files" if len(data.get("paths", ())) > 1 else "The files are"
    sentences.append(f"{share} from {_sets(metrics['sources'])}.")
  copies = audit.removed_copies(metrics["audit"])
  if copies:
    sentences.append(
      f"An audit had first removed {_counted(copies, 'recording')} identical to another."
    )
  if cohort["people"] < cohort["subjects"]:
    sentences.append(
      f"The recordings bear {cohort['subjects']} subject IDs; those that probably belong to one "
      "person were kept in one fold, and counted as one in the intervals."
    )
  sentences += [_without_names(line) for line in metrics["audit"] if line.startswith("Left out")]
  if metrics["skipped"]:
    sentences.append(f"{len(metrics['skipped'])} files or rows could not be used.")
  return sentences


def _method(config: Mapping[str, Any], metrics: dict[str, Any]) -> list[str]:
  if "members" in config:
    return _combination(config, metrics)
  sentences = []
  if config["kind"] != "covariates":
    is_repaired = config["data"].get("repair")  # A worn sensor has no such setting.
    repair = ", and any drift or offset seen in the swing was taken off" if is_repaired else ""
    sentences.append(f"Signals at another rate were resampled to 100 Hz{repair}.")
  sentences.append(method_words.of(config, metrics["classes"]))
  if config["data"]["columns"] and train_of(config).objective != "auto":
    names = plain(listed(config["data"]["columns"]))
    sentences.append(f"The objective, but not the network, also read {names}.")
  if config["data"]["unlabelled"]:
    sentences.append(
      "Unlabelled recordings were shuffled in with the training examples, except those of a "
      "fold's validation and test people."
    )
  if config["data"]["sensors"]:
    sentences.append(f"Of the channels, only {listed(config['data']['sensors'])} were used.")
  return sentences


def _combination(config: Mapping[str, Any], metrics: dict[str, Any]) -> list[str]:
  """Members that the same words describe, as seeds are, share them."""
  count = len(config["members"])
  scoring = tasks.of_metrics(metrics).scoring(metrics["classes"])
  if list(config["variant"]) == ["best"]:
    lead = (
      f"Each fold used the one of {count} candidates with the {scoring.choice_words} on its "
      "validation people."
    )
  else:
    lead = f"A recording's result was the mean of the {scoring.answer_words} of {count} members."
  numbers: dict[str, list[int]] = {}
  for number, member in enumerate(config["members"].values(), 1):
    words = [*_method(member, metrics), *_start_of_a_member(member)]
    numbers.setdefault(" ".join(words), []).append(number)
  return [lead, *(f"Number {listed(alike)}: {words}" for words, alike in numbers.items())]


def _start_of_a_member(config: Mapping[str, Any]) -> list[str]:
  start = train_of(config).init_from
  return [f"It started from the weights of {plain(Path(start).name)}."] if start else []


def _first_model(metrics: dict[str, Any]) -> str:
  first = metrics["first_model"]
  if "without_labels" in first:
    objective = first["without_labels"]
    is_ours = objective in ("auto", "masked", "reconstruction")
    how = "masked reconstruction" if is_ours else f"the objective {plain(objective)}"
    return f"the earlier run {plain(first['name'])}, which was pretrained without labels by {how}"
  if not first["pretrained"]:
    return f"the earlier run {plain(first['name'])}"
  return f"gaitjax's pretrained {first['pretrained']} (trained on {_sets(first['trained_on'])})"


def _what_was_checked(run: FinishedRun) -> str:
  if run.metrics["knew_exact_copies_only"]:
    return (
      "Subjects with an exact copy of one of its training recordings were left out. Cropped or "
      "edited copies, and other recordings of the same people, would not have been noticed."
    )
  if run.metrics["subject_disjoint"]:
    return "Anyone whom it had been trained on, by their subject ID or their signals, was left out."
  return (
    "Subjects with a recording that it recognised from its training were left out. Other "
    "recordings of its training people might not have been noticed."
  )


def _start(run: FinishedRun) -> list[str]:
  if "first_model" not in run.metrics:  # Only its name may be on record.
    return _start_of_a_member(run.config)
  start = f"Training started from the weights of {_first_model(run.metrics)}."
  if run.metrics["first_model"]["same_folds"]:
    return [start, "Each fold went on from its own model of that run, with the same test people."]
  return [start, _what_was_checked(run)]


def _model(run: FinishedRun) -> list[str]:
  metrics = run.metrics
  version = plain(run.config["versions"].get("gaitjax", ""))
  tool = f"gaitjax {version}".strip() + cite("gaitjax")
  task = tasks.of_metrics(metrics)
  outcome = plain(" ".join(filter(None, [task.outcome, metrics.get("target")])))
  if not task.has_classes:
    outcome += " as a number"
  elif task.by_walk:
    outcome += f", in the classes {plain(listed(task.classes_in_words(metrics['classes'])))}"
  name = plain(wording.spec(metrics))
  if metrics.get("outside"):
    return [f"{name} predicted {outcome}. Its predictions were scored with {tool}."]
  sentences = [f"We predicted {outcome}, with the method {name} of {tool}."]
  if metrics["protocol"] != wording.EXTERNAL:
    return [*sentences, *_method(run.config, metrics), *_start(run)]
  model = _first_model(metrics) if "first_model" in metrics else "a trained model"
  return [
    *sentences,
    f"We applied {model} unchanged, as the mean of its folds' models.",
    _what_was_checked(run),
    "It had been made as follows.",
    *_method(run.config, metrics),
    *_start_of_a_member(run.config),
  ]


def _validation(run: FinishedRun) -> list[str]:
  metrics = run.metrics
  if metrics["protocol"] == wording.EXTERNAL:
    return []
  protocol = Protocol(**run.config["protocol"])
  repeats = f" in {protocol.repeats} repeats" if protocol.repeats > 1 else ""
  has_own_folds = not (protocol.like or metrics.get("first_model", {}).get("same_folds"))
  seed = f", seed {seed_of_folds(run.config)}" if has_own_folds else ""
  sentences = [
    f"Performance was estimated with {wording.PROTOCOLS[metrics['protocol']]} "
    f"({_counted(len(metrics['folds']), 'test set')}{repeats}{seed}), pooling all test predictions."
  ]
  if protocol.like:
    sentences.append(f"The folds were those of the run {plain(Path(protocol.like).name)}.")
  if protocol.train_share < 1:
    sentences.append(f"Of each fold's training people, {protocol.train_share:.0%} were used.")
  if not metrics["subject_disjoint"]:
    return sentences
  if protocol.validation_split == "subject" and has_own_folds:
    share = f"{protocol.validation_share:.0%}"
    sentences.append(f"About {share} of a fold's other people were its validation people.")
  sentences.append(
    "No person was on both sides of a test split, and no scaling or choice within this run used a "
    "fold's test people."
  )
  return sentences


def _in_a_sentence(score: str) -> str:
  return score.lower() if score.endswith("ccuracy") else score


def _listed_scores(scores: dict[str, Any]) -> str:
  return listed(
    f"{_in_a_sentence(wording.SCORES[name])} {wording.with_interval(scores, name)}"
    for name in wording.headline(scores)
  )


def _results(metrics: dict[str, Any]) -> list[str]:
  level = wording.levels(metrics)[-1]
  sentences = [
    f"The 95% intervals come from a jackknife over people{cite('efron1981')}. A share has the "
    f"Clopper-Pearson interval for the effective number of trials{cite('korn1998')}, and another "
    "score has Student's, on a scale that suits its range."
  ]
  if metrics["allowance"] > 1:
    sentences.append(
      f"Each variance was multiplied by {metrics['allowance']:.2f}, to allow for the people whom "
      f"the folds' models share{cite('nadeau2003')}."
    )
  if level == "subject":
    what = "probabilities, once for each label that it has" if metrics["classes"] else "estimates"
    sentences.append(f"A subject ID's result is the mean of its recordings' {what}.")
    unit = f"subject ID (n = {metrics[level]['count']})"
  else:
    sentences.append("A 5-second window counts as a freeze if over half of it is labelled frozen.")
    unit = f"window (n = {metrics[level]['count']})"
  sentences.append(f"By {unit}, the results were: {_listed_scores(metrics[level])}.")
  episodes = metrics.get("episodes", {})
  if "person_icc" in episodes:
    sentences.append(
      f"For the episodes, the F1 by sample was {wording.with_interval(episodes, 'sample_f1')}, and "
      "the ICC(2,1) of each person's percent time frozen was "
      f"{wording.with_interval(episodes, 'person_icc')}."
    )
  return sentences + list(map(plain, summary.findings(metrics)))


def _limits(run: FinishedRun) -> list[str]:
  """A warning's names of files and people follow a colon or "such as". Those stay in the notes."""
  warnings = (re.sub(r", such as .*|: .*", ".", line) for line in run.metrics["warnings"])
  return list(map(plain, warnings))


def _marked(run: FinishedRun) -> str:
  cautions = list(map(plain, wording.run_cautions(run.metrics)))
  parts = (cautions, _data(run), _model(run), _validation(run), _results(run.metrics), _limits(run))
  return "\n\n".join(" ".join(sentences) for sentences in parts if sentences)


def forms(run: FinishedRun) -> dict[str, str]:
  """Returns the paragraphs as plain text and as LaTeX, and its BibTeX, by file name."""
  parts = _CITATION.split(_marked(run))
  texts = parts[::2]
  keys = [*parts[1::2], ""]
  as_text = ""
  latex = ""
  for text, key in zip(texts, keys, strict=True):
    as_text += text
    latex += "\n\n".join(map(latex_text, text.split("\n\n")))
    if key:
      as_text += f"[{key}]"
      latex += rf"\cite{{{key}}}"
  cited = {"collins2024", *",".join(keys).split(",")}
  library = Path(__file__).with_name("references.bib").read_text(encoding="utf-8")
  entries = [entry for entry in library.strip().split("\n\n") if _key_of(entry) in cited]
  return {
    "methods.txt": as_text + "\n",
    "methods.tex": latex + "\n",
    "references.bib": "\n\n".join(entries) + "\n",
  }


def _key_of(bibtex_entry: str) -> str:
  return re.split("[{,]", bibtex_entry)[1]
