import importlib.util
import json

import pytest

from experiments.benchmark import hlo
from tests import support

# Seven turns of a fusion, an update in place, and an inner loop of three products.
PROGRAM = """HloModule step

%squared (a: f32[4,5]) -> f32[4,5] {
  %a = f32[4,5]{1,0} parameter(0)
  ROOT %square = f32[4,5]{1,0} multiply(%a, %a)
}

%updated (all: f32[9,5], row: f32[1,5], at: s32[]) -> f32[9,5] {
  %all = f32[9,5]{1,0} parameter(0)
  %row = f32[1,5]{1,0} parameter(1)
  %at = s32[] parameter(2)
  ROOT %update = f32[9,5]{1,0} dynamic-update-slice(%all, %row, %at, %at)
}

%inner (b: bf16[2,3]) -> bf16[2,3] {
  %b = bf16[2,3]{1,0} parameter(0)
  ROOT %product = (bf16[2,3]{1,0}, s8[4096]{0}) custom-call(%b, %b), custom_call_target="gemm"
}

%body (x: f32[4,5]) -> f32[4,5] {
  %x = f32[4,5]{1,0} parameter(0)
  %first = f32[4,5]{1,0} fusion(%x), kind=kLoop, calls=%squared
  %second = f32[9,5]{1,0} fusion(%x, %x, %x), kind=kLoop, calls=%updated
  %loop = bf16[2,3]{1,0} while(%x), body=%inner, backend_config={"known_trip_count":{"n":"3"}}
  ROOT %free = f32[4,5]{1,0} bitcast(%first)
}

ENTRY %main (y: f32[4,5]) -> f32[4,5] {
  %y = f32[4,5]{1,0} parameter(0)
  ROOT %steps = f32[4,5]{1,0} while(%y), body=%body, backend_config={"known_trip_count":{"n":"7"}}
}
"""


def test_the_counts_of_a_program_worked_by_hand():
  assert hlo.loop_cost(PROGRAM, 7) == (1 + 1 + 3, 4 * 20 + 4 * 5 + 3 * 2 * 6)


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("jax_cuda13_plugin"), reason="needs [compiled]")
def test_lpgnet_compiles_for_an_h100(tmp_path):
  flags = ("--cases=lpgnet", "--replicas=10", "--dtypes=float32", f"--output={tmp_path}/a.json")
  program = ("-m", "experiments.benchmark.compiled")
  support.finish(support.start(*flags, program=program, XLA_FLAGS=""))
  (figures,) = json.loads((tmp_path / "a.json").read_text()).values()
  assert 10 < figures["kernels"] <= 70
  assert 0.01 < figures["written_gb"] <= 0.18
