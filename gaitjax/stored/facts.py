"""What `metrics.json` says beside its scores, for a run and for an evaluation alike."""

from typing import Any

from ml_collections import ConfigDict

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.stored import migrations
from gaitjax.tasks import confounding
from gaitjax.tasks.labels import Labels


def of(
  config: ConfigDict, cohort: Cohort, labels: Labels, protocol: str, leaks: list[str]
) -> dict[str, Any]:
  table = cohort.table
  return {
    "format_version": migrations.FORMAT_VERSION,
    "method": config.name,
    "variant": list(config.variant),
    "task": labels.task.setting,
    "task_name": labels.task.name,
    **({"target": labels.task.target} if labels.task.target else {}),
    "classes": list(labels.classes),
    "positive": labels.task.positive_class(labels.classes),
    "question": labels.task.question,
    "protocol": protocol,
    "subject_disjoint": not leaks,
    "leaks": leaks,
    "inherited": {"ids": [], "is_complete": True},
    "knew_exact_copies_only": False,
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
