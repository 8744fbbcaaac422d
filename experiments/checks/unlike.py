"""Which recordings the pooled detector calls not reliable, for being unlike its training labs'.

Run `python -m experiments.checks.unlike RUN PATHS LEG_SET`, with the run's own `data.paths`. Each
trial is held against its own fold's training people. The leg set is taken for the waist, and held
against the folds in turn.
"""

import dataclasses
import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import records
from gaitjax.data.cohorts.cohort import read_cohort
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.data.signal.filters import resample
from gaitjax.methods.checks import lab_profiles, stretches
from gaitjax.prediction.scorer import Scorer
from gaitjax.tasks import windows
from gaitjax.tasks.load import load


def _at_another_rate(recording: Recording, factor: float) -> Recording:
  values = resample(recording.values, factor, 1).astype(np.float32)
  return dataclasses.replace(recording, values=values, segments=(Segment(0, len(values), 0),))


def main(run: str, paths: str, leg_set: str) -> None:
  scorer = Scorer.load(Path(run))
  config = scorer.saved.config
  checks = scorer.method.checks
  config.data.paths = paths.split(",")
  cohort = load(config, scorer.sensor)[0]
  table = cohort.table
  recordings = list(map(windows.uncut, cohort.recordings))
  tested = pd.read_csv(Path(run, "predictions.csv"), dtype={"walk": str})
  folds = tested.groupby("walk").fold.first()[table.walk].to_numpy()
  traits = list(map(checks.outliers.traits_of, recordings))
  people = table.group.to_numpy(str)
  labs = table.lab.to_numpy(str)
  usual = {}
  of_stretches = {}
  for fold in np.unique(folds):
    kept = np.flatnonzero(folds != fold)
    usual[fold] = lab_profiles.fit([traits[at] for at in kept.tolist()], people[kept], labs[kept])
    others = [recordings[at] for at in kept.tolist()]
    of_stretches[fold] = stretches.fit(others, people[kept], labs[kept])

  def record(name: str, trials: list[tuple[int, Recording]]) -> None:
    doubted = 0
    left_out = []
    for fold, recording in trials:
      faults = [fault for fault in recording.faults if fault.kind not in checks.immune_to]
      its_traits = checks.outliers.traits_of(recording)
      unlike = its_traits is not None and lab_profiles.unlike_all(usual[fold], its_traits)[0]
      spans = stretches.unlike(of_stretches[fold], recording)
      has_no_rest = len(spans) and not stretches.leaves_walking(recording, spans)
      doubted += bool(faults or unlike or has_no_rest or checks.of_recording(recording, table[:0]))
      left_out.append((np.diff(spans).sum(), len(recording.values)))
    left_out_rows, rows = np.sum(left_out, axis=0)
    entry = {"trials": len(trials), "not_reliable": doubted, "left_out_share": left_out_rows / rows}
    records.keep("unlike", name, entry)
    print(name, entry, flush=True)

  for lab in np.unique(labs):
    record(lab, [(folds[at], recordings[at]) for at in np.flatnonzero(labs == lab).tolist()])
  leg = (
    recording
    for recording in read_cohort(Path(leg_set)).recordings
    if "standing" not in recording.name
  )
  record("A sensor on the leg", list(zip(itertools.cycle(usual), leg)))
  patients = np.flatnonzero(table.diagnosis != "control")[::5].tolist()
  for name, factor in (("twice", 2.0), ("half", 0.5)):
    trials = [(folds[at], _at_another_rate(recordings[at], factor)) for at in patients]
    record(f"Patients' trials, read at {name} their rate", trials)


if __name__ == "__main__":
  main(*sys.argv[1:])
