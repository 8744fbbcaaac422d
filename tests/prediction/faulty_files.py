"""Made-up recordings with one fault each, under the names of the real ones in awkward-inputs."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import scipy.ndimage

LEFT = [f"L{number}" for number in range(1, 9)]
RIGHT = [f"R{number}" for number in range(1, 9)]
ACCELERATIONS = ["acc_x", "acc_y", "acc_z"]
ROTATIONS = ["gyr_x", "gyr_y", "gyr_z"]
GRAVITY_MPS2 = 9.81
WAIST_S = 40


def _read(path):
  return pd.read_csv(path, skiprows=1, index_col="time_s")


def _with_totals(walk):
  return walk.assign(L_total=walk[LEFT].sum(axis=1), R_total=walk[RIGHT].sum(axis=1)).round(3)


def _with_clock(walk, stamps, name="time"):
  return walk.set_axis(pd.Index(stamps, name=name))


def _write_totals_as_formulas(walk, path):
  """A workbook that no spreadsheet has opened holds no value for a formula."""
  book = openpyxl.Workbook()
  book.active.append(["time", *walk.columns])
  for number, row in enumerate(walk[LEFT + RIGHT].itertuples(), 2):
    book.active.append([*row, f"=SUM(B{number}:I{number})", f"=SUM(J{number}:Q{number})"])
  book.save(path)


def _write_force(walk, folder):
  rows = np.arange(len(walk))
  time_s = walk.index.to_numpy()
  moments = pd.Timestamp("2024-03-05 23:59:40") + pd.to_timedelta(10 * rows, "ms")
  heel_n = walk.L1.where(rows < len(walk) // 2, 0)
  walks = {
    "clean": walk,
    "drift": _with_totals(walk.add(0.1 * time_s, axis=0)),
    "total-empty": walk.assign(R_total=np.nan),
    "left-sensors-reversed": walk.set_axis([*LEFT[::-1], *walk.columns[8:]], axis=1),
    "saturated": _with_totals(walk.clip(upper=120)),
    "heel-dies-halfway": _with_totals(walk.assign(L1=heel_n)),
    "clock-iso": _with_clock(walk, moments.strftime("%Y-%m-%dT%H:%M:%S.%fZ")),
    "clock-time-of-day": _with_clock(walk, moments.strftime("%H:%M:%S.%f")),
    "clock-repeated": _with_clock(walk, rows // 10 / 10),
    "clock-bursts": _with_clock(walk, (rows // 5 * 0.05 + rows % 5 * 0.0002).round(4)),
    "clock-wraps": _with_clock(walk, (50_000 + 10 * rows) % 2**16, "time_ms"),
  }
  for name, table in walks.items():
    table.to_csv(folder / f"{name}.csv")
  in_turn = np.ravel([LEFT, RIGHT], order="F")
  interleaved = walk[[*in_turn, "L_total", "R_total"]]
  interleaved.to_csv(folder / "feet-interleaved-no-header.csv", header=False)
  header, body = walk.to_csv().split("\n", 1)
  (folder / "units-row-kpa.csv").write_text(f"{header}\ns{',kPa' * 18}\n{body}")
  _write_totals_as_formulas(walk, folder / "totals-as-formulas.xlsx")


def _with_a_gyroscope(worn):
  """The trunk turns a little with each jolt."""
  jolts = worn[ACCELERATIONS] - worn[ACCELERATIONS].mean()
  return worn.join(0.2 * jolts.set_axis(ROTATIONS, axis=1)).round(4)


def _changed(worn, columns, values):
  changed = worn.copy()
  changed[columns] = values
  return changed


def _write_waist(worn, folder):
  accelerations = worn[ACCELERATIONS].to_numpy()
  gravity = scipy.ndimage.uniform_filter1d(accelerations, 200, axis=0)
  rotations_dps = np.degrees(worn[ROTATIONS])
  in_g = _changed(worn, ACCELERATIONS, accelerations / GRAVITY_MPS2)
  in_dps = _changed(worn, ROTATIONS, rotations_dps)
  turned = worn.copy()
  turned.loc[WAIST_S / 2 :, ["acc_x", "acc_y", "gyr_x", "gyr_y"]] *= -1
  lying = np.random.default_rng(0).normal([0, 0, GRAVITY_MPS2, 0, 0, 0], 0.01, worn.shape)
  recordings = {
    "clean": worn,
    "g-labelled-as-ms2": in_g.rename(columns={name: f"{name} (m/s^2)" for name in ACCELERATIONS}),
    "gyro-dps-suffix": in_dps.rename(columns={name: f"{name}_dps" for name in ROTATIONS}),
    "gyro-in-counts": _changed(worn, ROTATIONS, (16.4 * rotations_dps).round()),
    "no-gravity": _changed(worn, ACCELERATIONS, accelerations - gravity),
    "turned-halfway": turned,
    "then-lying-still": pd.concat([worn, pd.DataFrame(lying, worn.index + WAIST_S, worn.columns)]),
  }
  for name, table in recordings.items():
    table.to_csv(folder / f"{name}.csv", float_format="%.4f")


def _write_cohorts(example, folder):
  people = [f"S{number}" for number in range(8)]
  listed = pd.DataFrame(
    {
      "file": [f"w{number}.csv" for number in range(8)],
      "subject": people,
      "diagnosis": ["control"] * 4 + ["parkinson"] * 4,
    }
  )
  tables = {
    "near-ids": listed.assign(subject=["007", "7", "C3", "C4", "P09", "p09 ", "P3", "P4"]),
    "patient-at-stage-0": listed.assign(hoehn_yahr=[0, 0, 0, 0, 0, 2, 2.5, 3]),
    "same-file-name": listed.assign(file=[f"{person}/walk.csv" for person in people]),
  }
  for name, table in tables.items():
    for number, file in enumerate(table.file, 1):
      path = folder / name / file
      path.parent.mkdir(parents=True, exist_ok=True)
      shutil.copy(example / f"cohort/S{number:02d}.csv", path)
    table.to_csv(folder / name / "recordings.csv", index=False)


def write(example, folder):
  """`example` is the folder that `gaitjax example` wrote."""
  (folder / "force").mkdir()
  _write_force(_read(example / "walk.csv").iloc[:4000], folder / "force")
  (folder / "waist").mkdir()
  # In these seconds, the wearer is walking at the middle, where the sensor is turned.
  worn = _read(example / "waist.csv").iloc[1000 : 1000 + 100 * WAIST_S]
  worn.index -= worn.index[0]
  _write_waist(_with_a_gyroscope(worn), folder / "waist")
  _write_cohorts(example, folder / "cohorts")


def write_waist_cohort(example, folder):
  """The example's marked waist recordings, with gyroscopes."""
  shutil.copytree(example / "waist_cohort", folder)
  for path in folder.glob("S*.csv"):
    _with_a_gyroscope(_read(path)).to_csv(path)
  return folder
