"""Which exported files help with each item of TRIPOD+AI."""

from collections.abc import Collection

from gaitjax.report.tables import Table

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
