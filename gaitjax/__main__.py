"""`python -m gaitjax`, the same as the `gaitjax` command."""

import sys

from gaitjax import cli

sys.exit(cli.program())
