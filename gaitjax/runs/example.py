"""Made-up recordings and small cohorts, to try gaitjax on and to copy the layout from.

The walks are drawn around the mean stride that the pretrained `stride` model keeps, so that it
finds them ordinary. What sets a made-up patient apart is our own invention.
"""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.interpolate
import scipy.ndimage
import scipy.signal

from gaitjax.data.io import files, outputs
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.data.sensors.kind import SYNTHETIC_MARK
from gaitjax.errors import GaitjaxError
from gaitjax.prediction import pretrained
from gaitjax.stored import saved_model

_MARK = f"{SYNTHETIC_MARK}: made up by gaitjax. Leave this line out of a file with real data.\n"
_RATE_HZ = 100
_PEOPLE = 24
_WAIST_PEOPLE = 6
_PAIRED_PEOPLE = 6
_PASSES = 4


def _mean_stance() -> np.ndarray:
  """Returns [tenth of the stance, sensor] forces in body weights."""
  typical = saved_model.load(pretrained.FOLDER / "stride").typical or {}
  return np.reshape(typical["mean"][:100], (10, 10))[:, :8]


def _walk(
  stance: np.ndarray, severity: float, weight_kg: float, seconds: float, seed: list[int]
) -> pd.DataFrame:
  """The first two numbers of `seed` make the person, and any more this walk of theirs."""
  person = np.random.default_rng(seed[:2])
  rng = np.random.default_rng([*seed, 1])
  time_s = np.arange(seconds * _RATE_HZ) / _RATE_HZ
  count = int(seconds * 1.5) + 5

  def wander(*shape: int) -> np.ndarray:
    """Neighbouring strides are alike, as are neighbouring parts of a stance."""
    noise = scipy.ndimage.gaussian_filter(rng.normal(size=shape), (0.8, 1.5, 0.7)[: len(shape)])
    return noise / noise.std()

  usual_s = 1.07 + 0.05 * severity + person.normal(0, 0.04)
  stride_s = usual_s * np.exp((0.022 + 0.01 * severity) * wander(count))
  strikes_s = np.cumsum(stride_s) - 2
  tenths = np.r_[0, np.arange(10) / 10 + 0.05, 1]
  lower_peaks = np.cos(6 * np.pi * (tenths - 0.22) / 1.7)[:, None]
  feet = []
  for foot in (0, 1):
    foot_strikes_s = strikes_s + foot * np.roll(stride_s, -1) / 2 + 0.006 * wander(count)
    stride, phase = np.divmod(np.interp(time_s, foot_strikes_s, np.arange(count)), 1)
    stride = stride.astype(int)
    share = (
      0.645 + 0.01 * severity * (1 + 3 * foot) + (0.012 + 0.005 * severity * foot) * wander(count)
    )
    # A flatter foot spares the heel and the toes, and loads the middle.
    gains = person.lognormal(0, 0.12 + 0.2 * severity, 8) * np.exp(
      (severity - 0.6) * np.array([-0.3, 0, 0, 0.15, 0.15, 0, 0, -0.2])
    )
    noise = np.exp((0.17 - 0.02 * severity * (1 + foot)) * wander(count, 10, 8))
    courses = np.pad(stance * gains * noise, [(0, 0), (1, 1), (0, 0)])
    # However the load is shared among the sensors, the body weighs the same.
    courses[:, 1:-1] *= (stance.sum(axis=1) / courses[:, 1:-1].sum(axis=2))[..., None] ** 0.7
    courses *= 1 - 0.08 * severity * lower_peaks
    fine = scipy.interpolate.PchipInterpolator(tenths, courses, axis=1)(np.linspace(0, 1, 201))
    at = np.minimum(200 * phase / share[stride], 200).round().astype(int)
    # An insole lets go slowly, so some load lingers into the swing.
    lingering = scipy.signal.lfilter([0.1], [1, -0.9], fine[stride, at], axis=0)
    feet.append(((0.95 * fine[stride, at] + 0.05 * lingering) * weight_kg * 9.81).round(1))
  table = pd.DataFrame(np.hstack([*feet, np.sum(feet, axis=2).T.round(1)]), columns=FORCE_CHANNELS)
  return table.set_index(pd.Index(time_s, name="time_s"))


def _waist(freezes: bool, seconds: int, seed: list[int]) -> pd.DataFrame:
  """Standing, then walking; a freezer's legs twice tremble in place."""
  rng = np.random.default_rng(seed)
  time_s = np.arange(seconds * _RATE_HZ) / _RATE_HZ

  def wander(width_rows: float, channels: int = 3) -> np.ndarray:
    noise = scipy.ndimage.gaussian_filter1d(
      rng.normal(size=(len(time_s), channels)), width_rows, axis=0
    )
    return noise / noise.std()

  starts_s = rng.uniform([0.25, 0.6], [0.35, 0.7]) * seconds
  frozen = freezes & (
    (time_s[:, None] > starts_s) & (time_s[:, None] < starts_s + rng.uniform(4, 8, 2))
  ).any(axis=1)
  walking = (time_s > 3) & (time_s < seconds - 3) & ~frozen
  steps = np.cumsum(rng.uniform(1.7, 2) * (1 + 0.04 * wander(40, 1))) / _RATE_HZ
  angles = 2 * np.pi * steps[:, None] * [1, 0.5, 1] + rng.uniform(0, 6, 3)
  gait = sum(size * np.sin(n * angles + n) for n, size in enumerate((1, 0.4, 0.3, 0.2, 0.12), 1))
  shaking = np.cumsum(rng.uniform(4.5, 6) * (1 + 0.15 * wander(10)), axis=0) / _RATE_HZ
  # This is about as strong as a median freeze of the tDCS set.
  trembling = np.sin(2 * np.pi * shaking) * (1.2 + 0.5 * wander(20))
  moving, stuck = (
    scipy.ndimage.gaussian_filter1d(is_so * 1.0, 20)[:, None] for is_so in (walking, frozen)
  )
  values = moving * gait * [1.3, 0.8, 1] * (1 + 0.15 * wander(40)) + stuck * trembling
  values += (0.1 + moving + stuck) * (
    0.25 * wander(1) + 0.25 * wander(8) + [0, 0.35, 0.35] * wander(60)
  )
  table = pd.DataFrame(np.add(values, [9.7, 0, 1.4]).round(3), columns=["acc_x", "acc_y", "acc_z"])
  return table.assign(freeze=frozen * 1).set_index(pd.Index(time_s, name="time_s"))


def _contents() -> dict[str, pd.DataFrame]:
  stance = _mean_stance()
  rng = np.random.default_rng(0)
  tables = {
    "walk.csv": _walk(stance, 0, 72, 60, [0, 0]),
    "waist.csv": _waist(True, 60, [0]).drop(columns="freeze"),
  }
  cohort = []
  passes = []
  waists = []
  for number in range(1, _PEOPLE + 1):
    is_patient = number % 2 == 0
    subject = f"S{number:02d}"
    weight_kg = round(rng.normal(74, 8))
    severity = max(0.0, is_patient + rng.normal(0.1, 0.25))
    row = {"subject": subject, "diagnosis": "parkinson" if is_patient else "control"}
    body = {
      "sex": ("female", "male")[number // 2 % 2],
      "age": rng.integers(50, 82),
      "weight_kg": weight_kg,
    }
    tables[f"cohort/{subject}.csv"] = _walk(stance, severity, weight_kg, 40, [1, number])
    cohort.append({"file": f"{subject}.csv", **row, **body, "study": "AB"[number // 4 % 2]})
    if number <= 2:
      for trial in range(1, _PASSES + 1):
        name = f"{subject}_{trial}.csv"
        tables[f"passes/{name}"] = _walk(stance, severity, weight_kg, 7, [1, number, trial])
        passes.append({"file": name, "subject": subject, "visit": 1})
    if number <= _WAIST_PEOPLE:
      tables[f"waist_cohort/{subject}.csv"] = _waist(True, 60, [2, number])
      waists.append({"file": f"{subject}.csv", "subject": subject, "diagnosis": "parkinson"})
  for name, rows in (("cohort", cohort), ("passes", passes), ("waist_cohort", waists)):
    tables[f"{name}/recordings.csv"] = pd.DataFrame(rows).set_index("file")
  return tables | _conditions(stance)


def _conditions(stance: np.ndarray) -> dict[str, pd.DataFrame]:
  """Patients who walk off and on medication, with and without a second task."""
  tables = {}
  rows = []
  visits = itertools.product(range(_PAIRED_PEOPLE), ("off", "on"), ("single", "dual"))
  for trial, (number, medication, condition) in enumerate(visits):
    subject = f"P{number + 1}"
    name = f"{subject}_{medication}_{condition}.csv"
    severity = 0.7 + 0.4 * (medication == "off") + 0.3 * (condition == "dual")
    tables[f"conditions/{name}"] = _walk(stance, severity, 74, 15, [3, number, trial])
    rows.append([name, subject, "parkinson", medication, condition])
  table = pd.DataFrame(rows, columns=["file", "subject", "diagnosis", "medication", "condition"])
  return tables | {"conditions/recordings.csv": table.set_index("file")}


def write(folder: Path) -> None:
  """Refuses, before it writes anything, to replace a file that is not just what it would write."""
  outputs.check_folder(folder, "Name another folder")
  texts = {
    folder / name: _MARK + table.to_csv(lineterminator="\n") for name, table in _contents().items()
  }
  for path, text in texts.items():
    if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
      raise GaitjaxError(f"{path}: exists, so nothing was written. Name another folder.")
  for path, text in texts.items():
    files.write_whole(path, text, durable=False)
