"""The commit that a run or a result is stamped with."""

import subprocess

import pytest

from gaitjax.stored.run_folder import checkout_commit

TRACKED = ("gaitjax/code.py", "experiments/check.py", "experiments/results/scores.json")


def git(root, *words):
  settings = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=0"]
  done = subprocess.run(["git", *settings, *words], cwd=root, capture_output=True, check=True)
  return done.stdout.decode().strip()


@pytest.mark.parametrize(
  ("changed", "mark"),
  [
    ("gaitjax/code.py", "-dirty"),
    ("experiments/check.py", "-dirty"),
    ("experiments/results/scores.json", ""),
    ("untracked.txt", ""),
  ],
)
def test_a_changed_source_marks_the_commit_and_a_new_result_does_not(tmp_path, changed, mark):
  for name in TRACKED:
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("before")
  git(tmp_path, "init")
  git(tmp_path, "add", ".")
  git(tmp_path, "commit", "-m", "First")
  (tmp_path / changed).write_text("after")
  assert checkout_commit(tmp_path) == git(tmp_path, "rev-parse", "--short", "HEAD") + mark


def test_a_folder_that_is_no_checkout_has_no_commit(tmp_path):
  assert checkout_commit(tmp_path) == ""
