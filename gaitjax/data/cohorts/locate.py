"""Finds a public set on this machine, or downloads it."""

import os
from pathlib import Path

from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError

PHYSIONET_NAME = "gait-in-parkinsons-disease-1.0.0"
PHYSIONET_URL = "https://physionet.org/content/gaitpdb/get-zip/1.0.0/"


def locate(path: str, url: str, name: str = PHYSIONET_NAME) -> Path:
  """Returns `path` if set; else the set `name` in `$GAITJAX_DATA`, in the cache, or from `url`."""
  if path:
    return Path(path).expanduser()
  downloads = files.cache_dir() / "downloads"
  for folder in filter(None, (os.environ.get("GAITJAX_DATA"), str(downloads))):
    for candidate in (Path(folder, f"{name}.zip"), Path(folder, name)):
      if candidate.exists():
        return candidate
  import requests  # Slow to import.

  from gaitjax.data.cohorts import download

  try:
    if not url:
      raise GaitjaxError("data.url is empty")
    return download.verified(url, downloads / f"{name}.zip")
  except (GaitjaxError, OSError, ValueError) as error:
    cause = "no connection" if isinstance(error, requests.ConnectionError) else str(error)
    raise GaitjaxError(
      f"No data: {name} is neither in $GAITJAX_DATA nor in {downloads}, and was not downloaded "
      f"from {url or 'anywhere'} ({cause}). Pass --config.data.path=FOLDER_OR_ZIP, or set "
      "GAITJAX_DATA to the folder that holds it, or go online and try again. The :demo preset "
      "needs no data."
    ) from error
