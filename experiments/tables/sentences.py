"""The manual's single figures, each in its sentence, so that none is typed by hand."""

import statistics
from collections.abc import Callable

from experiments import predictions, records
from gaitjax.report.wording import number, with_interval


def _own_network() -> str:
  (entry,) = predictions.named("own_network").values()
  return (
    f"That takes {entry['median_s']:.0f} s on two cores, once the recordings and the compiled code "
    f"are cached. It tells patients from controls with an AUC of "
    f"{with_interval(entry['subject'], 'auc')}, as the mean of five seeds.\n"
  )


def _shuffled_labels() -> str:
  aucs = [entry["subject"]["auc"] for entry in records.named("shuffled_labels").values()]
  return (
    f"When the labels are shuffled between people, the AUC falls to chance: it is "
    f"{statistics.mean(aucs):.2f}, as the mean of {len(aucs)} shuffles.\n"
  )


def _variability() -> str:
  entry = records.named("variability")["by subject"]
  return (
    f"In the PhysioNet set, the median variability is {entry['controls']:.1f}% for controls and "
    f"{entry['patients']:.1f}% for patients. By itself it has an AUC of {number(entry['auc'])}.\n"
  )


def _waist_strides() -> str:
  entry = records.named("waist_strides")["healthy walkers"]
  return (
    f"In {entry['within_3_percent']} of {entry['trials']} trials, our median stride time is within "
    "3% of theirs.\n"
  )


def _augmentation() -> str:
  entries = records.named("augmentation").values()
  cost = max(entry["without_per_s"] / entry["with_per_s"] - 1 for entry in entries)
  return f"Augmentation adds {cost:.0%} to the training time at most.\n"


def _growth() -> str:
  largest = max(records.named("growth").values(), key=lambda entry: entry["walks"])
  return (
    f"A cohort of {largest['walks']:,} synthetic walks needs "
    f"{largest['peak_memory_mb'] / 1000:.1f} GB of memory.\n"
  )


def _warm_walk() -> str:
  entry = records.named("warm_walk")["stride"]
  return (
    f"With its models loaded, `stride` takes {entry['in_memory_ms']:.0f} ms for a walk in memory, "
    f"and {entry['from_file_ms']:.0f} ms from its file with all checks.\n"
  )


def _week() -> str:
  week = records.named("week_long")["168"]
  return (
    f"That file has {week['file_mb'] / 1000:.0f} GB. It takes {week['seconds'] / 60:.0f} minutes "
    f"and {week['peak_memory_mb'] / 1000:.1f} GB of memory.\n"
  )


TABLES: dict[str, Callable[[], str]] = {
  "own network": _own_network,
  "shuffled labels": _shuffled_labels,
  "variability": _variability,
  "waist strides": _waist_strides,
  "augmentation": _augmentation,
  "growth": _growth,
  "warm walk": _warm_walk,
  "week": _week,
}
