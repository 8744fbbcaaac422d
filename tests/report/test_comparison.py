import pytest

import gaitjax
from gaitjax.report.comparison import compare

pytestmark = pytest.mark.slow


def _run(folder, lab, **more):
  gaitjax.run(
    gaitjax.load_config("lbp:bayes,demo", {"data.path": lab, "protocol.folds": 3} | more), folder
  )
  return folder


def test_differences_are_paired(lab, trained, command, tmp_path):
  other = _run(tmp_path / "<b>", lab)
  first, same, second = compare([trained, trained, other], paired=True)
  assert same["difference"]["ci"]["auc"] is None
  for name in ("accuracy", "balanced_accuracy", "auc"):
    assert second["difference"][name] == pytest.approx(
      second["scores"][name] - first["scores"][name]
    )
  assert "minus the first" in command("report", trained, other, f"--output={tmp_path}/c.html")[1]
  page = (tmp_path / "c.html").read_text()
  assert page.count("<img") == 2
  assert "<b>" not in page


@pytest.mark.parametrize(
  ("change", "reason"),
  [
    ({"seed": 1}, "the seed is 0 in one and 1"),
    ({"protocol.folds": 2}, "numbers of folds"),
    ({"protocol.name": "walk"}, "the protocol is subject in one and walk"),
    ({"data.exclude": "synthetic001"}, "different recordings"),
  ],
)
def test_runs_whose_folds_differ_are_not_paired(change, reason, lab, trained, command, tmp_path):
  arguments = ("report", trained, _run(tmp_path, lab, **change), f"--output={tmp_path}/c.html")
  status, _, errors = command(*arguments)
  assert status == 1
  assert reason in errors
  assert command(*arguments, "--unpaired")[0] == 0
