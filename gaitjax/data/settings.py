"""The `data` section of a config."""

import dataclasses

from gaitjax import settings
from gaitjax.data.sensors.kind import Hints
from gaitjax.settings import Needs, Section, one_of, setting

# Stands in `data.path` for a cohort that a program has handed to `gaitjax.run`.
IN_MEMORY = "(a cohort in memory)"
_SYNTHETIC = Needs(
  "the cohort is the synthetic one",
  lambda data, _: data.synthetic and not data.path and not data.paths,
)
_ANOTHER_OBJECTIVE = Needs(
  "train.objective is set", lambda _, config: "train" in config and config.train.objective != "auto"
)
_FREEZING = Needs("the task is freezing", lambda _, config: config.task == "freezing")


@dataclasses.dataclass(frozen=True)
class DataSettings:
  path: str = setting("", "The cohort's folder or zip. If it is empty, a public set is used.")
  paths: tuple[str, ...] = setting((), "Several folders or zips, each of which is a lab.")
  unlabelled: tuple[str, ...] = setting(
    (),
    "Folders or zips whose examples a network also trains on, without labels. A fold gets none of "
    "its test or validation people's.",
  )
  url: str = setting("", "Where the PhysioNet set is downloaded from.")
  target: str = setting("", "The column that `regression` or `classification` predicts.")
  positive: str = setting("", "Which of a column's two classes is the positive one.")
  columns: tuple[str, ...] = setting(
    (), "The columns of the cohort's table that the objective gets.", None, _ANOTHER_OBJECTIVE
  )
  sensors: tuple[str, ...] = setting(
    (),
    "The channels to read, such as `L1,R1,L_total` or `acc_v`; all if it is empty. A network keeps "
    "its size, and sees zeros for the others.",
    by_replica=True,
  )
  keep: tuple[str, ...] = setting((), "Walks that are kept, whatever the audit finds.")
  exclude: tuple[str, ...] = setting((), "Walks or subjects that are left out.")
  control_studies: tuple[str, ...] = setting(
    (), "Keeps only the controls of these studies; all if it is empty."
  )
  shared_ids: str = setting(
    "",
    "Whether an ID that a start model or `data.unlabelled` also has is the `same` person, or a "
    "`different` one.",
    lambda word: None if word in ("", "same", "different") else "Give same or different",
  )
  join_aliases: bool = setting(True, "Whether IDs that are probably one person share a fold.")
  join_near_ids: bool = setting(True, "Whether IDs that are spelt almost alike are one person.")
  full_audit: bool = setting(True, "`False` is the smaller audit of formats 1 to 3.")
  skip_bad: bool = setting(False, "Whether a bad file is left out and listed, or stops the run.")
  skip_faulty: bool = setting(True, "Whether recordings from faulty equipment are left out.")
  repair: bool = setting(
    True, "Whether a force sensor's drift is taken out, in training and prediction alike."
  )
  synthetic: bool = setting(False, "Whether the synthetic cohort is used, if no path is given.")
  synthetic_people: int = setting(49, "The synthetic cohort's size.", settings.positive, _SYNTHETIC)
  synthetic_walk_s: float = setting(45.0, "The length of its walks.", settings.positive, _SYNTHETIC)
  axes: str = setting("", "A worn sensor's vertical, mediolateral and forward axis, as `y,x,z`.")
  labels: str = setting(
    "auto",
    "`episodes` asks when a person is frozen, and `patient` whether they are a freezer. `auto` "
    "is `patient` if the cohort's table has a column `freezer`.",
    one_of(["auto", "patient", "episodes"]),
    _FREEZING,
  )
  label_columns: tuple[str, ...] = setting((), "The columns in which 1 marks a freeze.")
  freeze_labels: tuple[str, ...] = setting(
    (), "Further words, or the tiers, that mean a freeze in a table of events."
  )
  label_controls: bool = setting(True, "Whether a control with no labels counts as never frozen.")

  def hints(self) -> Hints:
    return Hints(
      axes=self.axes,
      label_columns=",".join(self.label_columns),
      freeze_labels=",".join(self.freeze_labels),
      repair=self.repair,
    )


_OF_A_WORN_SENSOR = ("axes", "labels", "label_columns", "freeze_labels", "label_controls")
# By the kind of sensor.
SECTIONS = {
  "force": Section("data", DataSettings, without=_OF_A_WORN_SENSOR),
  "inertial": Section("data", DataSettings, without=("url", "repair")),
}
