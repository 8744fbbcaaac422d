"""Files on disk or inside a zip, behind one interface. A zip is read in place."""

import contextlib
import dataclasses
import functools
import gzip
import hashlib
import io
import lzma
import os
import posixpath
import shutil
import threading
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, Any

import numpy as np

from gaitjax.errors import GaitjaxError

MAX_FILE_BYTES = 64 * 2**30
MAX_UNPACKED_BYTES = 64 * 2**30
# A file up to this size is read into memory in one go.
SMALL_FILE_BYTES = 2**24
_MOST_PACKING = 100
TABLE_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".xlsx", ".xls")
RECORDING_SUFFIXES = (*TABLE_SUFFIXES, ".asc", ".mot", ".sto", ".c3d", ".hea", ".cwa", ".parquet")
GENEACTIV_MARK = b"Device Identity"


def _most_unpacked_bytes(packed_bytes: int) -> int:
  return max(_MOST_PACKING * packed_bytes, 2**25)


class _Unpacking(gzip.GzipFile):
  """A gzip file does not declare its size, so that is watched while it is read."""

  source: "Source"

  def read(self, size: int | None = -1) -> bytes:
    most_bytes = min(_most_unpacked_bytes(self.source.size_bytes), MAX_UNPACKED_BYTES)
    content = super().read(most_bytes + 1 if size is None or size < 0 else size)
    if self.tell() > most_bytes:
      raise _packed_too_far(self.source.name)
    return content

  read1 = read  # Text is read through this one.

  def seek(self, offset: int, whence: int = 0) -> int:
    while whence == os.SEEK_END and self.read(2**20):
      pass
    return super().seek(offset, whence)


def _packed_too_far(name: str) -> GaitjaxError:
  return GaitjaxError(
    f"{name} is packed over the limit of {_MOST_PACKING} times, as no recording is. "
    "Unpack it yourself if you trust it."
  )


def without_gz(name: str) -> str:
  return name[:-3] if name.lower().endswith(".gz") else name


def readable(path: Path | str) -> str:
  """Returns a path as text that any output can hold. A name that is not UTF-8 is Latin-1."""
  return "/".join(map(_decoded, os.fsencode(path).split(b"/")))


def _decoded(name: bytes) -> str:
  try:
    return name.decode()
  except UnicodeDecodeError:
    return name.decode("latin-1")


@dataclasses.dataclass(frozen=True)
class Source:
  """One file. `name` is how messages call it; `path` is where it is, or the zip that holds it.

  Attributes:
    row_blocks: Yields the numbers of a table that is no text. `opener` then gives only its head.
    header: The names of a table's columns, if another file holds them.
    start_time: As in `wall_clock`, if the times that it yields no longer show it.
  """

  name: str
  path: Path
  size_bytes: int
  opener: Callable[[], IO[bytes]]
  archive_sha256: Callable[[], str] | None = None
  sheet: int = 0
  row_blocks: Callable[[], Iterator[np.ndarray]] | None = None
  header: tuple[str, ...] = ()
  start_time: str = ""

  @functools.cached_property
  def memo(self) -> dict[str, Any]:
    """What has been found out about the file's head, so that each format need not look again."""
    return {}

  def held(self) -> "Source":
    """Returns a copy for one reading. A small file is opened once, and then served from memory."""
    if not 0 < self.size_bytes <= SMALL_FILE_BYTES:
      return dataclasses.replace(self)
    content = functools.cache(self._stored_bytes)
    return dataclasses.replace(self, opener=lambda: io.BytesIO(content()))

  def _stored_bytes(self) -> bytes:
    with self.opener() as file:
      return file.read()

  @property
  def stem(self) -> str:
    return PureWindowsPath(without_gz(self.name)).stem

  @property
  def file_name(self) -> str:
    return PureWindowsPath(self.name).name

  def head(self, size_bytes: int = 2**14) -> bytes:
    with self.open() as file:
      return file.read(size_bytes)

  def copy_to(self, path: Path) -> None:
    """For a library that reads only from the disk."""
    with self.open() as file, path.open("wb") as copy:
      shutil.copyfileobj(file, copy)

  @contextlib.contextmanager
  def open(self, *, unpack: bool = True) -> Iterator[IO[bytes]]:
    """Opens the file, and words whatever goes wrong while it is read."""
    if self.size_bytes > MAX_FILE_BYTES:
      raise GaitjaxError(
        f"{self.name}: {self.size_bytes / 2**30:.1f} GiB is over the limit of "
        f"{MAX_FILE_BYTES // 2**30} GiB for a file. Split the recording."
      )
    try:
      with self.opener() as file:
        packed = unpack and file.read(3) == b"\x1f\x8b\x08"
        file.seek(0)
        if not packed:
          yield file
          return
        with _Unpacking(fileobj=file) as unpacking:
          unpacking.source = self
          yield unpacking  # type: ignore[misc]
    except (
      OSError,
      EOFError,
      RuntimeError,
      UnicodeError,
      zipfile.BadZipFile,
      zlib.error,
      lzma.LZMAError,
    ) as error:
      raise GaitjaxError(f"{self.name}: cannot be read ({error}). Copy it again.") from error

  def sha256(self) -> str:
    with self.open(unpack=False) as file:
      digest = hashlib.sha256()
      for block in iter(lambda: file.read(2**20), b""):
        digest.update(block)
    return digest.hexdigest()

  def content_key(self) -> str:
    """Returns a text that changes when the content does, without unpacking a zip."""
    return self.archive_sha256() + self.name if self.archive_sha256 else self.sha256()


@dataclasses.dataclass(frozen=True)
class Folder:
  """The files of a folder or zip, by their relative POSIX path."""

  path: Path
  files: dict[str, Source]
  close: Callable[[], None] = lambda: None

  def named(self, *names: str) -> list[str]:
    """Returns the files with one of these lower-case names: shallow first, then in given order."""

    def rank(key: str) -> tuple[int, int]:
      return key.count("/"), names.index(posixpath.basename(key).lower())

    return sorted((key for key in self.files if posixpath.basename(key).lower() in names), key=rank)

  def tables(self) -> dict[str, Source]:
    named = self.files.items()
    return {key: source for key, source in named if _may_be_a_recording(source)}

  def beside_file(self, source: Source) -> dict[str, Source]:
    """Returns all the files of a file's own folder, by their names."""
    return self.by_folder.get(PureWindowsPath(source.name).parent, {})

  @functools.cached_property
  def by_folder(self) -> dict[PureWindowsPath, dict[str, Source]]:
    folders: dict[PureWindowsPath, dict[str, Source]] = {}
    for source in self.files.values():
      folders.setdefault(PureWindowsPath(source.name).parent, {})[source.file_name] = source
    return folders

  def beside(
    self, key: str, entry: str, main_of: Callable[[dict[str, Source]], Source | None]
  ) -> Source:
    """Returns the file that the table at `key` lists as `entry`; of a folder, its main file."""
    relative = _normal(entry)
    if _escapes(relative):
      raise GaitjaxError(f"{entry!r} lies outside the table's folder. Move the file into it.")
    wanted = posixpath.join(posixpath.dirname(key), relative)
    # A table made on Windows or macOS need not match the letter case.
    matches = [wanted] if wanted in self.files else self._by_lower_case.get(wanted.lower(), [])
    if not matches:
      inside = {
        source.stem: source
        for path, source in self.tables().items()
        if posixpath.dirname(path).lower() == wanted.lower()
      }
      main = main_of(inside)
      if main:
        return self.within(main)
    if len(matches) != 1:
      raise GaitjaxError(f"the listed file {entry!r} is missing. Add it, or remove its row.")
    return self.within(self.files[matches[0]])

  def within(self, source: Source) -> Source:
    if not source.path.resolve().is_relative_to(self.path.resolve()):
      raise GaitjaxError(f"{source.path.name!r} is a link to outside the folder. Copy the file in.")
    return source

  @functools.cached_property
  def _by_lower_case(self) -> dict[str, list[str]]:
    keys: dict[str, list[str]] = {}
    for key in self.files:
      keys.setdefault(key.lower(), []).append(key)
    return keys


def _may_be_a_recording(source: Source) -> bool:
  name = without_gz(source.name).lower()
  if name.endswith(".bin"):  # All sorts of files end so.
    with contextlib.suppress(GaitjaxError):
      return source.head(len(GENEACTIV_MARK)) == GENEACTIV_MARK
  return name.endswith(RECORDING_SUFFIXES)


def file_source(path: Path) -> Source:
  if not path.is_file():
    raise GaitjaxError(f"{readable(path)}: no such file. Check the path.")
  return Source(readable(path), path, path.stat().st_size, lambda: path.open("rb"))


def is_folder(path: Path) -> bool:
  return path.is_dir() or path.suffix.lower() == ".zip"


def open_folder(path: Path) -> Folder:
  """Lists a folder or zip, without hidden files and macOS's extras."""
  if not path.exists():
    raise GaitjaxError(f"{readable(path)}: no such folder or zip. Check the path.")
  return _open_directory(path) if path.is_dir() else _open_archive(path)


def _open_directory(path: Path) -> Folder:
  files = {}
  for parent, folders, names in os.walk(path):
    folders[:] = [name for name in folders if not _hidden(name)]
    for name in names:
      file = Path(parent, name)
      if file.is_file() and not _hidden(name):
        key = _normal(readable(file.relative_to(path).as_posix()))
        files[key] = file_source(file)
  return Folder(path, dict(sorted(files.items())))


def _open_archive(path: Path) -> Folder:
  # Forked processes would all move the place in one open file, so each opens the zip for itself.
  archive_of = functools.cache(lambda process: open_zip(str(path), path))
  archive = archive_of(os.getpid())

  def open_member(member: zipfile.ZipInfo) -> IO[bytes]:
    return archive_of(os.getpid()).open(member)

  whole = Source(str(path), path, 0, lambda: path.open("rb"))
  cached = functools.cache(whole.sha256)
  lock = threading.Lock()

  def sha256() -> str:
    with lock:
      return cached()

  files = {}
  for member in archive.infolist():
    key = _normal(_member_name(member))
    if _escapes(key):
      raise GaitjaxError(f"{path}: {member.filename!r} points outside the zip. Pack it again.")
    if member.file_size > _most_unpacked_bytes(member.compress_size):
      raise _packed_too_far(f"{path}: {key}")
    if not member.is_dir() and not any(map(_hidden, PurePosixPath(key).parts)):
      opener = functools.partial(open_member, member)
      files[key] = Source(f"{readable(path.name)}/{key}", path, member.file_size, opener, sha256)
  return Folder(path, dict(sorted(files.items())), archive.close)


def open_zip(name: str, file: Path | IO[bytes], limit: int | None = None) -> zipfile.ZipFile:
  """Opens a zip whose unpacked size is within the limit; no member can outgrow what it declares."""
  try:
    archive = zipfile.ZipFile(file)
  except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile) as error:
    raise GaitjaxError(
      f"{name}: not a folder or a whole zip ({error}). Check the path, or copy the file again."
    ) from error
  limit = limit or MAX_UNPACKED_BYTES
  unpacked = sum(member.file_size for member in archive.infolist())
  if unpacked > limit:
    raise GaitjaxError(
      f"{name}: unpacks to {unpacked / 2**30:.1f} GiB, over the limit of {limit / 2**30:g} GiB. "
      "Pass the recordings as a folder of text files."
    )
  return archive


def _member_name(member: zipfile.ZipInfo) -> str:
  """macOS writes UTF-8 without the flag that says so, and Python then reads code page 437."""
  with contextlib.suppress(UnicodeError):
    if not member.flag_bits & 0x800:
      return member.filename.encode("cp437").decode()
  return member.filename


def _normal(relative: str) -> str:
  return unicodedata.normalize("NFC", posixpath.normpath(relative.replace("\\", "/")))


def _escapes(relative: str) -> bool:
  return bool(PureWindowsPath(relative).anchor) or ".." in PurePosixPath(relative).parts


def _hidden(name: str) -> bool:
  return name.startswith((".", "~$")) or name == "__MACOSX"
