"""Trains and scores one config: `python launch.py --config=configs/convformer.py:cpu`."""

import sys

from gaitjax import cli

if __name__ == "__main__":
  sys.exit(cli.program(["train", *sys.argv[1:]]))
