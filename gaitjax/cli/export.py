"""`gaitjax export`: writes one fold's network as ONNX."""

import argparse
from pathlib import Path
from typing import Any


def add_to(commands: Any) -> Any:
  command = commands.add_parser("export", help="write one fold's network as an ONNX file")
  command.add_argument("run", type=Path, help="a finished run of a network, or its model/")
  command.add_argument("--fold", type=int, default=0)
  command.add_argument("--output", type=Path, default=Path("model.onnx"))
  command.add_argument("--trust-code", action="store_true", help="import a network of your own")
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax.prediction import network, onnx_file
  from gaitjax.report import wording

  loaded = network.load_network(arguments.run, arguments.fold, trust_code=arguments.trust_code)
  error = onnx_file.write(loaded, arguments.output)
  print(f"Wrote {arguments.output}. ONNX Runtime's logits are within {error:.0e} of JAX's.")
  print(*loaded.cautions, wording.NOT_A_DIAGNOSIS, sep="\n")
  return 0
