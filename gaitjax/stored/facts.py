"""What `metrics.json` says beside its scores, for a run and for an evaluation alike."""

from typing import Any

from ml_collections import ConfigDict

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.stored import run_folder
from gaitjax.tasks import confounding
from gaitjax.tasks.base import Labels


def of(
  config: ConfigDict, cohort: Cohort, labels: Labels, protocol: str, leaks: list[str]
) -> dict[str, Any]:
  table = cohort.table
  return {
    "format_version": run_folder.FORMAT_VERSION,
    "method": config.name,
    "variant": list(config.variant),
    "task": labels.task.setting,
    "task_name": labels.task.name,
    **({"target": labels.task.target} if labels.task.target else {}),
    "classes": list(labels.classes),
    "question": labels.task.question,
    "protocol": protocol,
    "subject_disjoint": not leaks,
    "leaks": leaks,
    "synthetic": cohort.synthetic,
    "cohort": {
      "walks": len(table),
      "subjects": table.subject.nunique(),
      "people": table.group.nunique(),
    },
    "sources": list(cohort.sources),
    "audit": [*cohort.findings, *confounding.findings(cohort, labels)],
    "skipped": list(cohort.faults),
    "warnings": [],
    "published": [],
  }
