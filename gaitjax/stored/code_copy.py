"""`model/code/`: a run's copy of the user's Python files, as they were when it was begun."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from gaitjax.data.io import files

NAME = "code"


def read(model_folder: Path) -> dict[str, bytes]:
  """Returns the files by path; none for a run that has no code of a user's, or is too old."""
  folder = model_folder / NAME
  paths = sorted(folder.rglob("[!.]*.py"))  # A Mac puts a `._` file beside each, on some disks.
  return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def write(model_folder: Path, contents: Mapping[str, bytes]) -> None:
  for path, content in contents.items():
    files.write_whole(model_folder / NAME / path, content)


def digests(contents: Mapping[str, bytes]) -> dict[str, str]:
  """Git may change the line ends of a file, which changes nothing in it."""
  return {
    path: hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()
    for path, content in contents.items()
  }
