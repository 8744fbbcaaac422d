"""The one error that a user can mend."""


class GaitjaxError(Exception):
  """Bad input or a bad setting. The message says what, where and what to do."""


class ArgumentError(GaitjaxError, ValueError):
  """The same for an argument of scikit-learn's interface, whose callers catch a `ValueError`."""


class UnknownOptionError(GaitjaxError):
  """A word after a config's colon that the config does not know."""

  def __init__(self, message: str, option: str = "") -> None:
    super().__init__(message)
    self.option = option
