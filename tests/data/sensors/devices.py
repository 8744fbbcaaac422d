"""One synthetic walk, written as each device writes it."""

import ezc3d
import numpy as np
import wfdb

from gaitjax.data.cohorts.cohort import synthetic_cohort

WALK = synthetic_cohort(1, 20).recordings[0]
TOTALS = WALK.values[:, 16:].astype(float)
TIME_S = np.arange(len(TOTALS)) / 100
LEFT, RIGHT = TOTALS.T
_CELLS = WALK.values[:, :16].T


def _table(path, head, *columns, separator="\t", end=""):
  rows = (
    separator.join("" if np.isnan(x) else f"{x:.3f}" for x in row)
    for row in zip(*columns, strict=True)
  )
  path.write_text(head + "\n" + "".join(row + end + "\n" for row in rows), encoding="utf-8")
  return path


def moticon(folder, right=RIGHT):
  head = "# Start time: 27.09.2023 10:21:37.465\n# Size: 7\n# time\tright total force[N]"
  head += "\tleft angular X[dps]\tleft total force[N]\tleft steps[]"
  return _table(folder / "a.txt", head, TIME_S, right, TIME_S, LEFT, TIME_S * np.nan)


def moticon_pressures(folder):
  names = (f"{side} pressure {n}[N/cm²]" for side in ("left", "right") for n in range(1, 9))
  return _table(folder / "a.txt", "# Size: 7\n# time\t" + "\t".join(names), TIME_S, *_CELLS / 20)


def loadsol(folder):
  head = "walk.loadflux\ncomment\n\tAB12-R::heel\tAB12-R::front\t\tAB13-L\t\n"
  head += "Time[secs]\tForce[N]\tForce[N]\tTime[secs]\tForce[N]\t"
  return _table(folder / "a.txt", head, TIME_S, RIGHT / 4, RIGHT * 0.75, TIME_S, LEFT, end="\t")


def loadsol_one_zone(folder):
  head = "walk.pdo\n\nAB12-L\t\tAB13-R\t\nTime[secs]\tForce[N]\tTime[secs]\tForce[N]"
  path = _table(folder / "a.txt", head, TIME_S, LEFT, TIME_S, RIGHT)
  path.write_text(path.read_text() + "20.000\t5.0\n")  # One foot's clock runs on.
  return path


def pedar(folder):
  cells = "\t".join(map(str, [*range(1, 9)] * 2))
  head = f"file name: a.sol\npressure values in  kPa\n\ntime[secs]    \t{cells}\t"
  return _table(folder / "a.asc", head, TIME_S + 0.01, *_CELLS / 2, end="\t")


def opensim(folder, names=("ground_force_vy", "1_ground_force_vy")):
  head = f"a\nversion=1\nnRows={len(TIME_S)}\nnColumns=4\ninDegrees=yes\nendheader\ntime\t"
  head += "\t".join([*names, "ground_torque_y"])
  return _table(folder / "a.mot", head, TIME_S, RIGHT, LEFT, TIME_S)


def opensim_by_side(folder):
  return opensim(folder, ("ground_force_r_vy", "ground_force_l_vy"))


def two_totals(folder):
  return _table(
    folder / "a.csv",
    "Right (kg),time,Left (kg)",
    RIGHT / 9.80665,
    TIME_S,
    LEFT / 9.80665,
    separator=",",
  )


def wfdb_record(folder):
  signals = np.c_[RIGHT, LEFT] / 500 - 1
  wfdb.wrsamp(
    "a",
    100,
    ["mV"] * 2,
    ["right-foot", "left-foot"],
    signals,
    fmt=["16"] * 2,
    write_dir=str(folder),
  )
  return folder / "a.hea"


def c3d(folder, totals=TOTALS, rate_hz=100):
  """Two plates of type 2, the right foot's first; a plate's own z points down."""
  file = ezc3d.c3d()
  frames = len(totals)
  analogs = np.zeros((1, 12, frames))
  analogs[0, 2] = -totals[:, 1]
  analogs[0, 8] = -totals[:, 0]
  for group, labels in (("POINT", ["marker"]), ("ANALOG", [f"c{n}" for n in range(12)])):
    file["parameters"][group]["RATE"]["value"] = [rate_hz]
    file["parameters"][group]["LABELS"]["value"] = labels
  file["data"]["points"] = np.ones((4, 1, frames))
  file["data"]["analogs"] = analogs
  corners = np.array([[1.0, 0, 0, 1], [0, 0, 1, 1], [0, 0, 0, 0]])
  for name, value in {
    "USED": np.array([2]),
    "TYPE": np.array([2, 2]),
    "CORNERS": np.dstack([corners, corners + np.array([[2], [0], [0]])]),
    "ORIGIN": np.zeros((3, 2)),
    "CHANNEL": np.arange(1, 13).reshape(2, 6).T,
  }.items():
    file.add_parameter("FORCE_PLATFORM", name, value.astype(float))  # It takes no integers.
    if value.dtype.kind == "i":
      file["parameters"]["FORCE_PLATFORM"][name]["type"] = ezc3d.ezc3d.INT
  file.write(str(folder / "a.c3d"))
  return folder / "a.c3d"


# Each writer's format, whether it is in newtons, and the feet that it has to be told.
WRITERS = {
  moticon: ("Moticon OpenGo", True, ""),
  moticon_pressures: ("Moticon OpenGo", False, ""),
  loadsol: ("novel loadsol", True, ""),
  loadsol_one_zone: ("novel loadsol", True, ""),
  pedar: ("novel pedar", False, ""),
  opensim: ("OpenSim", True, ""),
  opensim_by_side: ("OpenSim", True, ""),
  two_totals: ("two totals", True, ""),
  wfdb_record: ("WFDB", False, ""),
  c3d: ("C3D", True, "R,L"),
}
