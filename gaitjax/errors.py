"""The one error that a user can mend, and how any message is shown."""

import re


class GaitjaxError(Exception):
  """Bad input or a bad setting. The message says what, where and what to do."""


class ArgumentError(GaitjaxError, ValueError):
  """The same for an argument of scikit-learn's interface, whose callers catch a `ValueError`."""


class UnclearLabelsError(GaitjaxError):
  """A table of events that needs its writer's word. To skip its recording would bias a cohort."""


class UnknownOptionError(GaitjaxError):
  """A word after a config's colon that the config does not know."""

  def __init__(self, message: str, option: str = "") -> None:
    super().__init__(message)
    self.option = option


def printable(text: str) -> str:
  """Keeps control characters in users' names and cells from steering the terminal."""
  return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)
