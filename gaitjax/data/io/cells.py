"""What a table's heading or number says."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from gaitjax.data.io import delimited
from gaitjax.errors import GaitjaxError

# Maps a header cell to the name that the caller knows it by.
Recogniser = Callable[[str], str | None]

MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
RECALCULATE = "Open the workbook in a spreadsheet program, and save it again."
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,'\u2019\u00a0\u202f ]\d{3})+(\.\d*)?", re.ASCII)
# 1,234 may be a thousand and more, or one and a bit.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}", re.ASCII)
_UNIT = re.compile(r"\s*[(\[]((?:m/\(s\^2\))?[^)\]]*)[)\]]\s*$")
_UNIT_WORD = r"[kmµu]?(?:s|n|pa|g)|sec|kgf?|lbf?s?|psi|bw|%bw|n/cm[2²]|m?v|counts?|"
_UNIT_WORD += r"m/s(?:\^?2|²)|m/\(s\^2\)|(?:rad|deg|°)/s|dps|"
_UNIT_WORD += "no_units|ticks|local_flux|degrees celsius"
UNIT_CELL = re.compile(rf"[(\[]?({_UNIT_WORD}|-|)[)\]]?", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(
  r"[_ ](dps|degs?(?:_s)?|rads?(?:_s)?|m?g|ms2|mps2|m_s2|kpa|kg|counts?|raw)$", re.IGNORECASE
)
_SWAP_MARKS = str.maketrans(",.", ".,")


@functools.lru_cache(4096)
def plain_name(cell: str) -> str:
  """Reduces `# Left 1 (N)` to `left1`."""
  return re.sub(r"[^a-z0-9]", "", _UNIT_SUFFIX.sub("", _UNIT.sub("", cell)).lower())


def by_plain_name(recognise: Recogniser) -> Recogniser:
  """For the headings that a device or a data set writes, of which only letters and digits count."""
  return lambda heading: recognise(plain_name(heading))


def name_key(name: str) -> str:
  """What two spellings of a user's name for a column or a class share: all but case and spaces."""
  return re.sub(r"[\s_]", "", unicodedata.normalize("NFC", name).casefold())


def matching(name: str, names: Iterable[str]) -> list[str]:
  """Returns the very name if it is among `names`, or else those that are spelt like it."""
  alike = [other for other in names if name_key(other) == name_key(name)]
  return [name] if name in alike else alike


def unit_of(cell: str) -> str:
  """Returns the unit in a header cell's brackets or at its end, in lower case, or an empty text."""
  match = _UNIT.search(cell) or _UNIT_SUFFIX.search(cell)
  return match[1].strip().lower() if match else ""


def is_missing(cell: str) -> bool:
  return cell.lower() in MISSING


def parse_number(cell: str, decimal: str = ".") -> float:
  """Returns a cell's finite value, or NaN for a missing one. Raises ValueError for text."""
  if is_missing(cell):
    return math.nan
  text = (cell.translate(_SWAP_MARKS) if decimal == "," else cell).replace("−", "-")
  if not NUMBER.fullmatch(text):
    if not _GROUPED.fullmatch(text) or AMBIGUOUS.fullmatch(text):
      raise ValueError(cell)
    text = re.sub(r"[^\d.+-]", "", text)
  value = float(text)
  if math.isinf(value):
    raise ValueError(cell)
  return value


def as_headers(lines: Sequence[str], separator: str) -> list[list[str]]:
  """Returns each line's cells if it were the header, which may stand in a comment."""
  bare = [re.sub(r"^\s*(#|%|//) *", "", line) for line in lines]
  if separator == " ":  # A unit in brackets belongs to the name before it.
    bare = [re.sub(r"\s+(?=[(\[])", "", line) for line in bare]
  return [trimmed(row) for row in delimited.rows(bare, separator)]


def trimmed(cells: list[str]) -> list[str]:
  """Returns a row without the empty cells at its end."""
  count = len(cells)
  while count and not cells[count - 1]:
    count -= 1
  return cells[:count]


def places(where: str, header: Sequence[str], recognise: Recogniser) -> dict[str, int]:
  columns: dict[str, int] = {}
  for index, cell in enumerate(header):
    name = recognise(cell)
    if name:
      if name in columns:
        raise GaitjaxError(
          f"{where}: {header[columns[name]]!r} and {cell!r} name the same column. Rename one."
        )
      columns[name] = index
  return columns


def known_count(header: Sequence[str], recognise: Recogniser) -> int:
  return len({recognise(cell) for cell in header} - {None})
