"""PhysioNet's list of checksums."""

import posixpath
import re

from gaitjax.data.io.sources import Folder


def checksums(folder: Folder) -> dict[str, str]:
  """Returns the SHA-256 that `SHA256SUMS.txt` states for each file, by its key in the folder."""
  sums = {}
  for key in folder.named("sha256sums.txt")[:1]:
    with folder.files[key].open() as file:
      text = file.read(2**24).decode(errors="replace")
    for digest, name in re.findall(r"^([0-9a-f]{64})[ *]+(.+?)\s*$", text, re.MULTILINE):
      sums[posixpath.normpath(posixpath.join(posixpath.dirname(key), name))] = digest
  return sums
