"""Times this checkout's training in turns with another's, since a machine drifts by more.

Run `python -m experiments.benchmark.kernels OTHER_CHECKOUT`, on an idle machine.
"""

import argparse
import contextlib
import statistics
import subprocess
import sys
from pathlib import Path

from experiments.benchmark.workload import ALL_CASES, CASES, FUSED_STEPS_FACTOR

_ROOT = Path(__file__).parents[2]
# It runs in each checkout's folder, and so imports that one's code.
_WORKER = """
import sys, time
from experiments.benchmark import peers_gaitjax
train = peers_gaitjax.trainer(sys.argv[1], True)[0]
for steps in sys.stdin:
  began = time.perf_counter()
  print(train(int(steps)) / (time.perf_counter() - began), flush=True)
"""


def _sample(worker: "subprocess.Popen[str]", steps: int) -> float:
  assert worker.stdin
  assert worker.stdout
  print(steps, file=worker.stdin, flush=True)
  return float(worker.stdout.readline())


def measure(case: str, other: Path, rounds: int) -> dict[str, float]:
  """Returns the medians, in windows a second, and the quartiles of the turns' ratios."""
  command = [sys.executable, "-c", _WORKER, case]
  pipe = subprocess.PIPE
  with contextlib.ExitStack() as stack:
    workers = [
      stack.enter_context(
        subprocess.Popen(command, cwd=checkout, stdin=pipe, stdout=pipe, text=True)
      )
      for checkout in (other, _ROOT)
    ]
    steps = ALL_CASES[case].steps * FUSED_STEPS_FACTOR
    turns = [[_sample(worker, steps) for worker in workers] for _ in range(rounds + 1)][1:]
  low, ratio, high = statistics.quantiles(now / before for before, now in turns)
  before, now = map(statistics.median, zip(*turns, strict=True))
  figures = {"before_per_s": before, "per_s": now, "ratio": ratio, "low": low, "high": high}
  return {name: round(value, 3) for name, value in figures.items()}


def main() -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("other", type=Path)
  parser.add_argument("--cases", nargs="+", choices=list(ALL_CASES), default=list(CASES))
  parser.add_argument("--rounds", type=int, default=15)
  arguments = parser.parse_args()
  for case in arguments.cases:
    print(case, measure(case, arguments.other, arguments.rounds), flush=True)


if __name__ == "__main__":
  main()
