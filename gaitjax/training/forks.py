"""JAX's threads do not survive a fork, so a forked process would wait for them for ever."""

import os
import sys

from gaitjax.errors import GaitjaxError

_started = False
_inherited = False


def _before_a_fork() -> None:
  """JAX's own record also covers a user's computations. It is private, so it may be missing."""
  global _started
  bridge = sys.modules.get("jax._src.xla_bridge")
  _started = _started or getattr(bridge, "backends_are_initialized", bool)()


def _in_the_child() -> None:
  global _inherited
  _inherited = _started


def refuse_if_forked() -> None:
  if _inherited:
    raise GaitjaxError(
      "This process was forked from one that had already used JAX, and would hang. Start workers "
      "with spawn, as in multiprocessing.get_context('spawn').Pool(), or use joblib or Dask."
    )


def before_computing() -> None:
  """Call it before anything is computed with JAX."""
  global _started
  refuse_if_forked()
  _started = True


if hasattr(os, "register_at_fork"):
  os.register_at_fork(before=_before_a_fork, after_in_child=_in_the_child)
