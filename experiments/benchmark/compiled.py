"""Compiles a step for an H100 without one: `python -m experiments.benchmark.compiled`.

It needs `pip install -e ".[compiled]"`. Its figures are compiled, not run: they count what XLA's
GPU compiler makes of the plain layers, with no autotuning.
"""

import argparse
import itertools
import os
import time
from pathlib import Path
from typing import Any

from experiments import records
from experiments.benchmark import hlo
from experiments.benchmark.workload import CASES
from gaitjax.errors import GaitjaxError

# An H100 SXM, from NVIDIA's data sheet. Its tensor cores take bfloat16, but not all of float32.
_BYTES_PER_S = 3.352e12
_FLOP_PER_S = {"float32": 67e12, "bfloat16": 989e12}
_CARD = """
platform_name: "CUDA"
dnn_version_info { major: 9 minor: 12 }
runtime_version { major: 13 }
gpu_device_info {
  cuda_compute_capability { major: 9 }
  core_count: 132 fpus_per_core: 128 clock_rate_ghz: 1.98
  threads_per_warp: 32 threads_per_block_limit: 1024 threads_per_core_limit: 2048
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
  shared_memory_per_block: 49152 shared_memory_per_block_optin: 232448
  shared_memory_per_core: 233472
  registers_per_core_limit: 65536 registers_per_block_limit: 65536
  memory_bandwidth: 3352320000000 device_memory_size: 85049802752 l2_cache_size: 52428800
}
"""
# No other loop of these programs has this length, which marks the training loop.
_STEPS = 7
_OPTIONS = {"xla_gpu_autotune_level": 0}
# Without the autotuner, XLA cannot drop a Triton product that fails to compile.
_WITHOUT_TRITON = _OPTIONS | {"xla_gpu_enable_triton_gemm": False}


def _card() -> Any:
  """Returns a mesh of one H100 that is not there. It must come before any other use of JAX."""
  os.environ.update(JAX_PLATFORMS="cpu", JAX_ENABLE_COMPILATION_CACHE="false")
  os.environ["JAX_SKIP_CUDA_CONSTRAINTS_CHECK"] = "1"  # Compiling needs neither cuDNN nor cuBLAS.
  import jax
  from jax.experimental import topologies

  from gaitjax.models.kernels import gpu_calls
  from gaitjax.training import devices

  try:
    toolkit = gpu_calls.nvcc().resolve().parents[1]
    flags = os.environ.get("XLA_FLAGS", "")
    os.environ["XLA_FLAGS"] = f"{flags} --xla_gpu_cuda_data_dir={toolkit}"
    devices.configure_on_first_use()
    devices.before_use()
    jax.devices()  # This loads the plugin.
    card = topologies.get_topology_desc("h100", "cuda", target_config=_CARD, topology="1x1x1")
  except (GaitjaxError, RuntimeError, NotImplementedError) as error:
    raise SystemExit('XLA\'s GPU compiler is missing. Run: pip install -e ".[compiled]"') from error
  return jax.sharding.Mesh(card.devices, ("replica",))


def _measure(mesh: Any, network: str, dtype: str, replicas: int) -> tuple[dict[str, Any], str]:
  """Returns a step's figures, and the program's text."""
  import jax

  from experiments.benchmark.peers_gaitjax import side_by_side

  replica = side_by_side(network, _STEPS, "plain", {"train.dtype": dtype})
  lowered = replica.lowered(mesh, replicas)
  began_s = time.process_time()
  try:
    compiled = lowered.compile(_OPTIONS)
  except jax.errors.JaxRuntimeError:
    began_s = time.process_time()
    compiled = lowered.compile(_WITHOUT_TRITON)
  compile_s = time.process_time() - began_s
  text = compiled.as_text()
  step = hlo.loop_cost(text, _STEPS)
  memory = compiled.memory_analysis()
  # The backward pass has twice the forward pass's multiply-adds.
  flop = 6 * CASES[network].multiply_adds * CASES[network].batch * replicas
  figures = {
    "network": network,
    "dtype": dtype,
    "replicas": replicas,
    "kernels": step.kernels,
    "written_gb": round(step.written_bytes / 1e9, 3),
    "peak_memory_mb": (memory.temp_size_in_bytes + memory.argument_size_in_bytes) // 2**20,
    "compile_core_s": round(compile_s, 1),
    "least_ms_by_bandwidth": round(1e3 * step.written_bytes / _BYTES_PER_S, 3),
    "least_ms_by_arithmetic": round(1e3 * flop / _FLOP_PER_S[dtype], 3),
    "note": "compiled, not run",
    "jax": jax.__version__,
  }
  return figures, text


def main(argv: list[str] | None = None) -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
  parser.add_argument("--replicas", nargs="+", type=int, default=[10, 1, 100])
  parser.add_argument("--dtypes", nargs="+", choices=list(_FLOP_PER_S), default=list(_FLOP_PER_S))
  parser.add_argument("--hlo", type=Path, help="write only NETWORK.hlo here: ten folds, float32")
  parser.add_argument("--output", type=Path, default=records.FOLDER / "compiled.json")
  given = parser.parse_args(argv)
  mesh = _card()
  forms = [(10, "float32")] if given.hlo else itertools.product(given.replicas, given.dtypes)
  for (replicas, dtype), network in itertools.product(forms, given.cases):
    figures, text = _measure(mesh, network, dtype, replicas)
    print(figures, flush=True)
    if given.hlo:
      given.hlo.mkdir(parents=True, exist_ok=True)
      (given.hlo / f"{network}.hlo").write_text(text)
    else:
      records.update(given.output, f"{network}, {dtype}, {replicas}", figures)


if __name__ == "__main__":
  main()
