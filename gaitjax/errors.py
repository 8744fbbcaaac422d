"""The one error that a user can mend."""


class GaitjaxError(Exception):
  """Bad input or a bad setting. The message says what, where and what to do."""


class ArgumentError(GaitjaxError, ValueError):
  """The same for an argument of scikit-learn's interface, whose callers catch a `ValueError`."""
