"""The one error that a user can mend."""


class GaitjaxError(Exception):
  """Bad input or a bad setting. The message says what, where and what to do."""
