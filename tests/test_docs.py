"""The manual's examples run, and its tables are those of the result files."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

import gaitjax
from experiments import predictions, records
from experiments.tables import figure, ladders
from experiments.tables import pages as tables
from gaitjax.config import listing
from gaitjax.data.cohorts import locate
from gaitjax.runs import sweep
from gaitjax.settings import flatten
from tests.support import ROOT, exhaustive


def _blocks(page, language):
  return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", tables.PAGES, ids=lambda page: page.name)
def test_a_pages_tables_are_current_and_its_links_lead_somewhere(page):
  text = page.read_text()
  assert tables.refreshed(text) == text, "Run: python -m experiments.tables"
  links = re.findall(r"\]\((?!http)([^)#]+)", text)
  assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_headline_figure_shows_the_result_files():
  with Image.open(figure.PATH) as image:
    assert image.info["Description"] == figure.stamp(ladders.read()), (
      "Run: python -m experiments.tables"
    )


@pytest.mark.parametrize("path", sorted(ROOT.glob("experiments/sweeps/*")), ids=lambda p: p.stem)
def test_each_run_of_a_sweep_is_on_record_and_none_is_synthetic(path):
  recorded = records.named(path.stem).values()
  assert not any(run["synthetic"] for run in recorded)
  not_run = (ROOT / "docs/results.md").read_text().partition("## Not measured")[2]
  if f"`{path.stem}`" in not_run:
    # A long sweep is recorded run by run, and leaves that list with its last.
    assert len(recorded) < len(sweep.read(path, Path(), {}))
    return
  data_sets = len({run.get("data") for run in recorded} - {None, "", locate.PHYSIONET_NAME}) or 1
  seeds = sum(len(run.get("seeds", [0])) for run in recorded)
  assert seeds == data_sets * len(sweep.read(path, Path(), {})) > 0


def test_every_result_names_its_clean_commit_and_its_command():
  for path in records.FOLDER.glob("*.json"):
    for name, entry in records.read(path).items():
      assert re.fullmatch("[0-9a-f,]+", entry["commit"]), (path.name, name)
      assert entry["command"].startswith(("gaitjax train", "python -m experiments")), name


def test_every_table_of_predictions_is_named_and_gives_its_recorded_score():
  named = set()
  for path in records.FOLDER.glob("*.json"):
    scored = predictions.named(path.stem)
    for name, entry in records.read(path).items():
      if "predictions" in entry:
        named.add(records.FOLDER / entry["predictions"])
        score = "mae" if entry["task"] == "regression" else "auc"
        again = scored[name]["subject"][score]
        assert again == pytest.approx(entry["subject"][score], abs=1e-5), (path.name, name)
  assert named == set(records.FOLDER.glob("predictions/*.csv"))


def test_every_generated_table_is_on_a_page():
  text = "".join(page.read_text() for page in tables.PAGES)
  assert sorted(set(re.findall("<!-- table: (.+?) -->", text))) == sorted(tables.TABLES)


def test_the_readmes_three_lines_score_a_recording(example, monkeypatch, tmp_path, capsys):
  monkeypatch.chdir(tmp_path)
  Path("example").symlink_to(example)
  exec(_blocks("README.md", "python")[0], {})
  assert "parkinson" in capsys.readouterr().out


def test_the_example_sweep_has_six_runs(tmp_path):
  (tmp_path / "mine.toml").write_text(_blocks("docs/sweeps.md", "toml")[0])
  assert len(sweep.read(tmp_path / "mine.toml", Path(), {})) == 6


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.py")), ids=lambda path: path.stem)
def test_every_setting_has_help_and_is_in_the_manual(path):
  page = (ROOT / "docs/settings.md").read_text()
  for key, _, help_text in listing.entries(gaitjax.load_config(path.stem)):
    assert help_text, key
    assert f"`{key.removeprefix('walk_')}`" in page


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is not reliable")
@pytest.mark.usefixtures("no_figures")
@pytest.mark.exhaustive
def test_the_python_pages_example_runs(lab, tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)
  shutil.make_archive("gait", "zip", lab)
  names = {}
  exec(_blocks("docs/python.md", "python")[0], names)
  tested = pd.read_csv("runs/a/predictions.csv").query("fold == 0")
  assert tested.walk.tolist() == names["table"].walk[names["test"]].tolist()
  exec(_blocks("docs/python.md", "python")[1], names)
  assert names["search"].best_score_ > 0.5


def test_every_setting_of_the_recipe_is_in_the_manual():
  paper, ours = (flatten(gaitjax.load_config(spec).to_dict()) for spec in ("lstm", "lstm:robust"))
  page = (ROOT / "docs/robust.md").read_text()
  assert [key for key in ours.keys() - paper.keys() if f"`{key}`" not in page] == []


def _run(language, block, command, names=None):
  if language == "python":
    exec(block, names)
    return
  for line in block.replace("\\\n", "").splitlines():
    program, *words = shlex.split(line, comments=True)
    status, _, errors = command(*words)
    assert program == "gaitjax", errors
    assert status == 0, errors


def test_the_readmes_prediction_ends_in_a_page(command, tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)
  _run("sh", _blocks("README.md", "sh")[-1], command)
  page = Path("reports/walk.html").read_text()
  assert (
    0 < page.index("SYNTHETIC") < page.index("Gait parameters") < page.index("Predicted: control")
  )


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
  ("name", "result"),
  [
    ("paired", "scores.csv"),
    *exhaustive(
      ("score", "paper/roc.pdf"),
      ("compare", "comparison/differences.tex"),
      ("idea", "comparison/differences.tex"),
      ("freezing", "runs/adapted/report.html"),
      ("pretrain", "comparison.html"),
      ("inside", "model.onnx"),
    ),
  ],
)
def test_a_tutorial_runs_as_it_is_written(name, result, command, tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)
  _follow((ROOT / f"docs/tutorial_{name}.md").read_text(), command)
  assert Path(result).is_file()


def _follow(text, command):
  blocks = re.findall(r"(?:Save it as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", text, re.DOTALL)
  names = {}
  for file_name, language, block in blocks:
    if file_name:
      Path(file_name).write_text(block)
    if language != "text":
      _run(language, block, command, names)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_freezing_tutorial_on_tdcs(real, command, tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)
  Path("daphnet.zip").symlink_to(real("daphnet-subset"))
  _run("sh", _blocks("docs/tutorial_freezing.md", "text")[0], command)
  text = (ROOT / "docs/tutorial_freezing.md").read_text().replace("pretrained", "runs/first")
  _follow(text.replace("example/waist_cohort", str(real("fog-tdcs-salomon2024-subset"))), command)
  assert "What adapting has gained" in Path("runs/adapted/report.html").read_text()


@pytest.mark.slow
def test_the_manual_builds_with_no_broken_link_and_documents_the_whole_interface(tmp_path):
  build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
  done = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
  assert done.returncode == 0, done.stderr
  reference = (tmp_path / "reference.html").read_text()
  assert [name for name in gaitjax.__all__ if f'id="{name.lower()}"' not in reference] == []
