"""Who is one person, and what a table's headings say."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from gaitjax.data.cohorts import aliases, audit, memory
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.sensors.recording import Segment


def _people(**columns):
  return audit.with_people_joined(memory.table_of(pd.DataFrame(columns))).group.nunique()


@pytest.mark.parametrize(
  ("ids", "people"),
  [
    ("P0_visit1 P0_visit2 P1_visit1", 2),
    ("S01-T1 S01-T2 S01", 1),
    ("sub-01_ses-1 sub-01_ses-2 sub-02_ses-1", 2),
    ("7_pre 7_post 8_pre", 2),
    ("V1 V2 T1 T2", 4),
    ("site2_pt1 site2_pt2 2022-subject1 2022-subject2", 4),
    ("01-1 01-2 02-1", 3),
  ],
)
def test_a_visit_in_an_id_makes_no_other_person(ids, people):
  assert _people(subject=ids.split()) == people


def test_a_year_in_a_paths_name_is_no_persons_number():
  table = memory.table_of(pd.DataFrame({"subject": ["lab2022/T1", "lab2022/T2", "lab2022/P1_t1"]}))
  assert audit._people(table, pooled=True, join_aliases=True, join_near_ids=True).links == []


def test_rows_that_disagree_are_no_visits_and_equal_bodies_are():
  assert _people(subject=["site1_v1", "site1_v2"], diagnosis=["PD", "HC"]) == 2
  assert _people(subject=["P1_1", "P1_2"], age=61, height_m=1.7, weight_kg=70, study="A") == 1


def _distinct(count):
  rng = np.random.default_rng(0)
  table = {
    "age": rng.normal(66, 9, count).round(),
    "height_m": rng.normal(1.7, 0.09, count).round(2),
  }
  table |= {
    "weight_kg": rng.normal(75, 12, count).clip(35).round(),
    "tug_s": rng.normal(11, 2, count).clip(4).round(),
  }
  return pd.DataFrame(table | {"subject": [f"x{n}y" for n in range(count)]})


def test_matches_by_chance_join_hardly_anyone_and_a_true_double_is_still_found():
  table = _distinct(3000)
  table.loc[[0, 1], ["age", "height_m", "weight_kg", "tug_s"]] = [
    [71, 1.8, 90, 17.37],
    [72, 1.8, 92, 17.37],
  ]
  groups = audit.with_people_joined(memory.table_of(table)).group
  assert groups[0] == groups[1]
  assert groups.nunique() > 2985


@pytest.mark.parametrize("seed", range(3))
def test_the_search_for_aliases_finds_what_all_pairs_would(seed):
  table = memory.table_of(_distinct(400).sample(frac=0.8, random_state=seed))
  a, b = (
    table[["age", "height_m", "weight_kg", "tug_s"]].to_numpy()[rows]
    for rows in np.triu_indices(len(table), 1)
  )
  gaps = np.abs(a - b)
  alike = (gaps <= [1.001, 0.0501, 5.001, 0]).all(axis=1) | (gaps[:, :3] == 0).all(axis=1)
  assert len(aliases.by_body(table, beyond_chance=False)) == alike.sum() > 0


def test_sets_that_share_a_name_are_merged():
  assert aliases.merged([{"a", "b"}, {"c", "d"}, {"e"}, {"b", "c"}, {"f", "g"}]) == [
    tuple("abcd"),
    ("f", "g"),
  ]


@pytest.mark.parametrize("kind", ["force", "inertial"])
def test_a_cropped_copy_shares_its_originals_fold(kind):
  cohort = synthetic_cohort(6, 40, kind)
  values = cohort.recordings[0].values[1234:3100].round(2)
  crop = dataclasses.replace(
    cohort.recordings[-1], values=values, segments=(Segment(0, len(values), 0),)
  )
  cropped = dataclasses.replace(cohort, recordings=(*cohort.recordings[:-1], crop))
  assert [audit.audit(version)[0].table.group.nunique() for version in (cohort, cropped)] == [6, 5]
  assert audit.audit(cropped, full=False)[0].table.group.nunique() == 6


@pytest.mark.parametrize(
  ("heading", "cell", "column", "value"),
  [
    ("Height (in)", 66, "height_m", 1.6764),
    ("height_mm", 1700, "height_m", 1.7),
    ("Height [cm]", 170, "height_m", 1.7),
    ("Weight (lb)", 160, "weight_kg", 72.5748),
    ("weight_lbs", 160, "weight_kg", 72.5748),
    ("Speed (km/h)", 4.32, "speed_mps", 1.2),
    ("Gait speed (cm/s)", 120, "speed_mps", 1.2),
    ("TUG", 9.5, "tug_s", 9.5),
    ("UPDRS (III)", 20, "updrs", np.nan),
  ],
)
def test_a_headings_unit_is_honoured(heading, cell, column, value):
  table = memory.table_of(pd.DataFrame({"subject": ["a"], heading: [cell]}))
  assert table[column][0] == pytest.approx(value, rel=1e-5, nan_ok=True)


def test_the_motor_score_and_a_code_for_missing_are_named(lab, command, tmp_path):
  (tmp_path / "a.csv").write_bytes((lab / "visit 0.csv").read_bytes())
  (tmp_path / "recordings.csv").write_text("file,subject,updrs,UPDRS III\na.csv,A,99,20\n")
  output = command("inspect", tmp_path)[1]
  assert "'UPDRS III' is one part" in output
  assert "updrs is 99 for A" in output
