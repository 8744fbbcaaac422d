"""A saved model with its method, and what it knows of the recordings that it was trained on."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gaitjax import methods, users_code
from gaitjax.data.cohorts import marks
from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.inertial.channels import USUAL_PLACEMENT
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import spans
from gaitjax.methods.base import Method
from gaitjax.methods.checks.outliers import Usual
from gaitjax.report import wording
from gaitjax.stored import run_folder, saved_model
from gaitjax.tasks import windows
from gaitjax.training import devices

# A recording's digest takes a copy of it, so a longer one is known by its marks alone.
_LONGEST_DIGESTED_S = 12 * 3600
_log = logging.getLogger(__name__)


@contextlib.contextmanager
def _unless_edited(run: Path) -> Iterator[None]:
  """An older format has no digest of its `model.json`, so an edit shows as any kind of error."""
  try:
    yield
  except (LookupError, TypeError, AttributeError, ValueError) as error:
    raise saved_model.edited(run) from error


def device_of(recording: Recording) -> str:
  return recording.facts.get("format", "")


def _method_of(saved: saved_model.SavedModel) -> Method:
  if methods.class_of(saved.config).predicts_with_jax:
    devices.before_use()
  return methods.build(saved.config, saved.task.targets(saved.classes))


class Scorer:
  """A model that is ready for recordings.

  Attributes:
    about: The method, the task and the run's own score, which every result carries.
    trained_on: The public sets behind a model that gaitjax carries, by their keys as references.
    members: Those of a combined run. Its `method` and `rule` are its first member's.
  """

  def __init__(self, saved: saved_model.SavedModel) -> None:
    self.saved = saved
    self.task = saved.task
    self.trained_on: tuple[str, ...] = ()
    self.members = [Scorer(member) for member in saved.members]
    self.method: Method = self.members[0].method if self.members else _method_of(saved)
    self.rule = spans.rule_of(self.method.config)
    self.sensor = self.method.sensor
    self.about: dict[str, Any] = {
      "method": saved.config.name,
      "variant": list(saved.config.variant),
      "task": saved.config.task,
      "question": self.task.question,
      "synthetic": saved.synthetic,
      "run_score": saved.score,
      "notice": wording.NOT_A_DIAGNOSIS,
    }
    if self.task.target:
      self.about["target"] = self.task.target
    if len(saved.lab_profiles) > 1:
      self.about["run_score"] = saved.score | {"labs": len(saved.lab_profiles)}

  @classmethod
  def load(cls, run: Path, trust_code: bool = False) -> "Scorer":
    with _unless_edited(run):
      saved = saved_model.load(run)
      network = ", ".join(dict.fromkeys(saved.users_references))
    if not saved.task.has_labels:
      raise run_folder.without_labels(run)
    if network and not trust_code:
      raise GaitjaxError(
        f"{run}: its network or input, {network}, is not one of gaitjax's, so predicting would "
        "import and run that code. If you trust it, add --trust-code (trust_code=True in Python)."
      )
    if saved.lacks_its_code:
      _log.warning(
        "%s: has no copy of the code of %s. If that was edited since, the results are wrong.",
        run,
        network,
      )
    with contextlib.nullcontext() if network else _unless_edited(run):
      scorer = cls(saved)
    scorer.check_networks()
    return scorer

  def check_networks(self) -> None:
    """Refuses a user's network that no longer gives the output which was stored with it."""
    for member in self.members:
      member.check_networks()
    name = self.saved.config.get("model", {}).get("name")
    if self.members or not users_code.is_reference(name):
      return
    from gaitjax.methods import probe  # It imports JAX.

    with users_code.running(name, Path(self.saved.config.code_folder).absolute()):
      is_unchanged = probe.still_holds(self.method.network, self.saved.models[0])
    if not is_unchanged:
      raise GaitjaxError(
        f"{self.saved.folder}: {name} no longer gives the output that it gave when it was trained. "
        "Something that it loads has changed, such as a file of weights or a module that it "
        "imports late. Put that back, or train anew."
      )

  def __reduce__(self) -> tuple[Any, ...]:
    """The method holds compiled programs and device memory, so another process builds its own."""
    return Scorer, (self.saved,), {"about": self.about, "trained_on": self.trained_on}

  @property
  def has_healthy(self) -> bool:
    """Whether a score can be placed among healthy people's."""
    return self.task.healthy in self.saved.classes

  def computing(self) -> contextlib.AbstractContextManager[None]:
    """Surrounds the method's work."""
    return devices.stated_precision() if self.method.predicts_with_jax else contextlib.nullcontext()

  def origin(self, folder: Path) -> dict[str, Any]:
    """Says which model this is, for the methods text of what it is used in."""
    return {
      "name": folder.resolve().name,
      "pretrained": self.about.get("pretrained"),
      "trained_on": self.trained_on,
      "models": len(self.saved.models),
    }

  @property
  def columns(self) -> list[str]:
    """Those of a cohort's table that its methods read."""
    return [*self.method.columns, *(name for member in self.members for name in member.columns)]

  def admit(self, recording: Recording) -> Recording:
    """Returns what all of its methods can use of a recording."""
    for member in self.members:
      recording = member.admit(recording)
    return recording if self.members else self.method.admit(recording)

  def was_trained_on(self, admitted: Recording) -> bool:
    """Takes a recording as the method admits it."""
    known = self.saved.marks
    if known is not None and marks.shares_a_stretch(self.sensor, windows.uncut(admitted), known):
      return True
    # An older model has no marks, and neither has a recording with no movement in it.
    if admitted.duration_s > _LONGEST_DIGESTED_S:
      return False
    try:
      as_trained = self.task.for_training(admitted.original)
    except GaitjaxError:
      return False
    return not self.sensor.digests(as_trained).isdisjoint(self.saved.digests)

  def knows_device(self, recording: Recording) -> bool:
    return not self.saved.devices or device_of(recording) in self.saved.devices

  def doubts(
    self, recording: Recording, body: pd.DataFrame, inputs: Any, answer: int, *, referenced: bool
  ) -> list[Doubt]:
    """Runs the sensor's and the method's checks on what the method saw, and on its answer."""
    saved = self.saved
    checks = self.method.checks
    of_the_sensor = self.sensor.doubts(recording, saved.cohort_range)
    doubts = [doubt for doubt in of_the_sensor if doubt.kind not in checks.immune_to]
    doubts += checks.of_recording(recording, body)
    doubts += self._of_the_set_up(recording, referenced)

    def may_object() -> bool:
      """On another device, or beside a known fault, a fitted check would say nothing new."""
      return self.knows_device(recording) and not any(doubt.fatal for doubt in doubts)

    if may_object():
      doubts += checks.outliers.doubts(Usual(saved.typical, saved.lab_profiles), recording, inputs)
    if saved.synthetic:
      text = "the run was trained on synthetic data, so this result means nothing"
      doubts.append(fault(DoubtKind.SYNTHETIC_MODEL, text))
    of_the_answer = checks.of_answer(inputs, saved.models, answer)
    return doubts + [doubt for doubt in of_the_answer if may_object() or not doubt.fatal]

  def _of_the_set_up(self, recording: Recording, referenced: bool) -> list[Doubt]:
    doubts = []
    placement = recording.facts.get("placement")
    trained = self.saved.placements or [USUAL_PLACEMENT]
    if placement and placement not in trained:
      text = (
        f"its sensor's placement is {placement}, and the model was trained on "
        f"{' and '.join(trained)}; if that is wrong, give --placement"
      )
      doubts.append(fault(DoubtKind.OTHER_PLACEMENT, text))
    if not (self.knows_device(recording) or referenced):
      text = (
        f"it is from another device ({device_of(recording)}) than the training walks, and a "
        "threshold does not carry over; give your own healthy walkers with --reference=FOLDER"
      )
      doubts.append(fault(DoubtKind.OTHER_DEVICE, text))
    return doubts
