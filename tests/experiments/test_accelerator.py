import importlib.util
import json

import pytest

from experiments.benchmark import accelerator


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_accelerator_benchmark_runs_at_a_tiny_size(tmp_path, monkeypatch):
  monkeypatch.setenv("JAX_NUM_CPU_DEVICES", "1")
  flags = "--cases lpgnet --replicas 2 --dtypes bfloat16 --batch 4 --sample-s 0"
  assert accelerator.main([*flags.split(), f"--output={tmp_path / 'a.json'}"]) == 0
  results = json.loads((tmp_path / "a.json").read_text())
  gradient = results.pop("lpgnet, bfloat16, gaitjax, plain layers, gradient")
  rates = results.values()
  assert 1e-4 < gradient["gradient_error"] < 0.25
  contenders = ["gaitjax, plain layers"]
  if importlib.util.find_spec("torch"):  # It comes with the extra `benchmark`.
    contenders += ["PyTorch, folds in turn", "PyTorch, vmap"]
  assert [rate["contender"] for rate in rates] == contenders
  assert all(rate["windows_per_s"] > 0 for rate in rates)


def test_it_ends_when_its_time_is_up_and_says_so(tmp_path):
  assert accelerator.main(["--limit-s=0", f"--output={tmp_path / 'a.json'}"]) == 1
  assert json.loads((tmp_path / "a.json").read_text())["gaitjax's kernels, unfinished"][
    "unfinished"
  ]
