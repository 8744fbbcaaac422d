"""A table of events gives what its writer meant, or a question."""

import itertools

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax.data.io import sources
from gaitjax.data.sensors.inertial import event_tables, freeze_words
from gaitjax.errors import UnclearLabelsError

MEANT = [(12, 15), (30.5, 34)]
_TYPED = "onset|duration|trial_type\n"
_RATERS = "A||12.0|15.0|3.0|freeze\nA||30.5|34.0|3.5|freeze\nB||13.0|18.0|5.0|freeze"
_TIERS = (
  "Begin Time - ss.msec|End Time - ss.msec|Task|Kind\n0.0|39.0|Course|\n12.0|15.0||Trembling\n"
  "30.5|34.0||Shuffling"
)


@pytest.fixture
def freezes(tmp_path):
  def read(text, labels="", last_s=40):
    path = tmp_path / "walk_events.tsv"
    path.write_text(text.replace("|", "\t"))
    events = event_tables.read(sources.file_source(path), last_s)
    found, _ = freeze_words.freezes(path.name, events, labels)
    return [(round(event.start_s, 3), round(event.end_s, 3)) for event in found]

  return read


@pytest.mark.parametrize(
  "text",
  [
    f"{_TYPED}12|3|FoG\n20|n/a|Turn left 360\n22|1|no freeze\n30.5|3.5|Frozen",
    f"{_TYPED}12,000|3,000|freeze\n30,500|3,500|freezing",
    "onset (s)|duration (ms)|trial_type\n12|3,000|freeze\n30.5|3,500|freeze",
    "start_ms;end_ms;label\n12000;15000;freeze\n30500;34000;freeze",
    "Rated from video\n\nstart_time|end_time|type\n0:12|0:15|freeze\n0:30.5|0:34|freeze",
    "onset|duration|trial_type|type|notes\n12|3|freeze|video|\n30.5|3.5|walk|freeze|late",
    "Tier|Begin Time - ss.msec|Duration - ss.msec|Annotation\nFOG|12.0|3.0|\nFOG|30.5|3.5|x",
    "onset,duration,fog\n0,12,0\n12,3,1\n15,15.5,0\n30.5,3.5,1",
    "FOG||12|15|3|freeze\nFOG||15|20|5|walking\nFOG||30.5|34|3.5|trembling",
    "start|end|type|fog\n12|15|walk|yes\n20|22|turn|no\n30.5|34|turn|1",
    "Begin Time - msec|End Time - msec|Stop|FOG\n12000|15000||x\n20000|22000|1|\n30500|34000||x",
    "FOG;;12,0;15,0;3,0;freeze\nFOG;;30,5;34,0;3,5;freeze",
    "12.0|15.0|3.0|freeze\n30.5|34.0|3.5|freeze",
    "FOG||12.0|15.0|freeze\nFOG||30.5|34.0|freeze",
    "FOG,,00:12.0,00:15.0,00:03.0,1\nFOG,,00:30.5,00:34.0,00:03.5,1\nturn,,0:20,0:22,0:02,left",
    '"#file:///walk.mp4 -- offset: 0"\n\nFOG|07|12000|15000|3000|\nFOG|07|30500|34000|3500|',
  ],
)
def test_the_one_reading_that_fits_is_taken(text, freezes):
  assert freezes(text) == MEANT


_FORMS = {
  "hh:mm:ss.ms": lambda time_s: f"00:00:{time_s:06.3f}",
  "ss.msec": lambda time_s: str(float(time_s)),
  "msec": lambda time_s: str(round(time_s * 1000)),
  "PAL": lambda time_s: f"00:00:{int(time_s):02d}:{int(time_s % 1 * 25):02d}",
}


@pytest.mark.parametrize("has_a_header", [False, True])
@pytest.mark.parametrize("roles", [(0, 1), (0, 2), (0, 1, 2)])
def test_every_choice_in_elans_export(roles, has_a_header, freezes):
  """As its `Transcription2TabDelimitedText` writes: each time in each form, one after another."""
  titles = ("Begin Time", "End Time", "Duration")
  choices = [forms for count in (1, 2, 3, 4) for forms in itertools.combinations(_FORMS, count)]
  for forms in choices:
    columns = list(itertools.product(roles, forms))
    lines = ["|".join([*(f"{titles[role]} - {form}" for role, form in columns), "FOG"])]
    for start_s, end_s in MEANT:
      times = (_FORMS[form]((start_s, end_s, end_s - start_s)[role]) for role, form in columns)
      lines.append("|".join([*(() if has_a_header else ("FOG", "")), *times, "freeze"]))
    text = "\n".join(lines[not has_a_header :])
    if forms == ("PAL",):
      with pytest.raises(UnclearLabelsError, match="in seconds"):
        freezes(text)
    else:
      assert freezes(text) == MEANT, forms


@pytest.mark.parametrize(
  ("text", "question", "answer"),
  [
    (f"{_TYPED}12|3|freeze\n30.5|3.5|akinesia", "line 3.*'akinesia'", "akinesia"),
    (f"{_TYPED}12|3|fog\n20|1|start hesitation\n30.5|3.5|fog", "'start hesitation'", "freeze"),
    (_RATERS, "several tiers.*'A', 'B'", "a"),
    (_TIERS, "'Course', 'Trembling', 'Shuffling', in the tiers 'Task', 'Kind'", "Kind"),
    (_TIERS, "cannot tell", "trembling,shuffling"),
    ("gait||12|15|3|akinesia\ngait||30.5|34|3.5|fog", "'akinesia'", "akinesia"),
    ("FOG||12|15|3|turn\nFOG||30.5|34|3.5|turn", "'turn'", "FOG"),
    ("onset|end|type|rater\n12|15|fog|X\n30.5|34|fog|X\n1|2|fog|Y", "several tiers", "X"),
  ],
)
def test_words_and_tiers_are_asked_about(text, question, answer, freezes):
  with pytest.raises(UnclearLabelsError, match=question):
    freezes(text)
  assert freezes(text, answer) == MEANT


@pytest.mark.parametrize(
  ("text", "message"),
  [
    ("", "is empty"),
    ("onset|duration\n12|3", "line 2: this event has no type"),
    ("FOG||2.0|5.0|freeze", "may be begin and end in seconds, or begin and duration"),
    ("onset (frames)|end (frames)|type\n1|9|freeze", "no onset and duration as times"),
    ("onset|end|duration|type\n1|9|2|freeze", "ends at 9 s, but by its duration at 3 s"),
    ("onset (ms);end (ms);type\n12.000;15.000;fog", "may be 12 or 12000"),
    ("FOG||12.0|freeze", "line 1: has no begin and end"),
  ],
)
def test_what_no_word_can_settle_is_refused(text, message, freezes):
  with pytest.raises(UnclearLabelsError, match=message):
    freezes(text, "freeze")


def test_a_header_alone_means_no_freeze(freezes):
  assert freezes(_TYPED) == []


def test_gait_parameters_are_refused_until_the_freezes_are_known(tmp_path):
  time_s = np.arange(4000) / 100
  sway_g = 0.2 * np.sin(2 * np.pi * 1.8 * time_s)
  noise_g = np.random.default_rng(0).normal(0, 0.02, (len(time_s), 3))
  walk = pd.DataFrame(noise_g, columns=["acc_x", "acc_y", "acc_z"])
  walk["acc_z"] += 1 + sway_g
  walk.insert(0, "time", time_s)
  path = tmp_path / "walk.csv"
  walk.to_csv(path, index=False)
  unlabelled = gaitjax.gait_parameters(path)
  (tmp_path / "walk_events.csv").write_text("onset,duration,trial_type\n12,3,akinesia\n")
  with pytest.raises(UnclearLabelsError, match="whether 'akinesia' is a freeze"):
    gaitjax.gait_parameters(path)
  assert gaitjax.gait_parameters(path, freeze_labels="akinesia").keys() == unlabelled.keys()
