import re
import shutil

import pandas as pd

from gaitjax.data.io import files

NAMES = ["<script>alert(1)</script>", "=1+1", "@x", "'quoted"]


def test_users_text_stays_text_in_the_page_and_the_tables(lab, command, tmp_path):
  copy = shutil.copytree(lab, tmp_path / "lab")
  table = pd.read_csv(copy / "recordings.csv")
  table.loc[:4, "subject"] = [*NAMES, NAMES[0] + "2"]
  table.loc[4, "diagnosis"] = None  # The audit then names this subject.
  table.to_csv(copy / "recordings.csv", index=False)
  run = tmp_path / "run"
  assert (
    command("train", "--config=lbp:bayes,demo", f"--config.data.path={copy}", f"--workdir={run}")[0]
    == 0
  )
  page = (run / "report.html").read_text()
  assert "<script" not in page
  assert "&lt;script&gt;" in page
  assert pd.read_csv(run / "predictions.csv").subject[1:3].tolist() == ["'=1+1", "'@x"]
  assert files.read_csv(run / "predictions.csv").subject[:4].tolist() == NAMES


def test_each_recording_gets_its_own_page_and_a_safe_row(
  lab, trained, command, tmp_path, monkeypatch
):
  monkeypatch.chdir(tmp_path)
  names = ["=<b>$1.txt", "=<b>$1.csv"]
  for name in names:
    shutil.copy(lab / "visit 1.csv", name)
  assert command("predict", trained, *names, "--output=all.csv", "--report")[0] == 0
  pages = [path.read_text() for path in tmp_path.glob("reports/*.html")]
  assert [(page.count("<img"), "<b>" in page, "not a diagnosis" in page) for page in pages] == [
    (3, False, True)
  ] * 2
  assert pd.read_csv("all.csv").file.tolist() == [f"'{name}" for name in names]


def test_the_page_is_self_contained_and_made_again_from_the_folder(trained, command, tmp_path):
  copy = shutil.copytree(
    trained, tmp_path / "run", ignore=shutil.ignore_patterns("*.html", "model", "checkpoints")
  )
  assert command("report", copy)[0] == 0
  page = (copy / "report.html").read_text()
  assert page == (trained / "report.html").read_text()
  assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
  for expected in (
    "Alle and Priyakumar 2021",
    "0.917",
    "Confusion",
    "ROC",
    "Learning curves",
    "Audit",
  ):
    assert expected in page
