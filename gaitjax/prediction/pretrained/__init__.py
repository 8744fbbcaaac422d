"""The models that gaitjax carries. docs/pretrained.md is their card."""

from collections.abc import Sequence
from pathlib import Path

from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording
from gaitjax.prediction.scorer import Scorer

NAME = "pretrained"
FOLDER = Path(__file__).parent
# Folders and configs, by the kind of sensor; the one that needs the most of a recording is first.
MODELS = {
  "force": {"stride": "stride", "stride_totals": "stride:totals"},
  "inertial": {"fog_pooled": "fog_pooled"},
}
_TRAINED_ON = {
  "force": ("gaitpdb",),
  "inertial": (
    "salomon2024",
    "oday2022",
    "bachlin2010",
    "sucerquia2017",
    "saleh2020",
    "voisard2023",
  ),
}


def is_meant(run: Path) -> bool:
  return str(run) == NAME and not run.is_dir()


def scorers(run: Path, trust_code: bool, kind: str = "force") -> list[Scorer]:
  """Returns a run's model; or, for `pretrained` where no such folder is, ours for that kind."""
  if not is_meant(run):
    return [Scorer.load(run, trust_code)]
  return carried(kind)


def carried(kind: str) -> list[Scorer]:
  ours = [Scorer.load(FOLDER / name) for name in MODELS[kind]]
  for scorer, spec in zip(ours, MODELS[kind].values(), strict=True):
    scorer.about["pretrained"] = spec
    scorer.trained_on = _TRAINED_ON[kind]
  return ours


def best_for(recording: Recording, choices: Sequence[Scorer]) -> Scorer:
  return choices[0 if gait.has_sensors(recording) else -1]
