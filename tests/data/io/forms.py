"""The forms in which people save a recording. Each writes rows of text and returns the file."""

import openpyxl
import xlwt

from tests.support import HEADER, text


def _each(rows, change):
  return [[change(cell) for cell in row] for row in rows]


def _commas(rows):
  return _each(rows, lambda cell: cell.replace(".", ","))


def _quoted(rows):
  return _each(rows, lambda cell: f'"{cell}"')


def _in_ms(rows):
  return [[f"{float(row[0]) * 1000:.1f}", *row[1:]] for row in rows]


def _xlsx(rows, path):
  book = openpyxl.Workbook()
  for row in [["Trial 1"], [], HEADER, *_each(rows, float)]:
    book.active.append(row)
  book.save(path)


def _xls(rows, path):
  book = xlwt.Workbook()
  sheet = book.add_sheet("walk")
  for r, row in enumerate([HEADER, *_each(rows, float)]):
    for c, value in enumerate(row):
      sheet.write(r, c, value)
  book.save(path)


_LONG_NAMES = ["Time (s)", *(f"{s} {n} (N)" for s in ("Left", "Right") for n in range(1, 9))]
_TEXTS = {
  "commas": lambda r: text(r, ","),
  "commas and spaces": lambda r: text([HEADER, *r], ", "),
  "semicolons": lambda r: text(r, ";"),
  "runs of spaces": lambda r: text(_each([HEADER, *r], lambda cell: cell.rjust(10)), ""),
  "decimal commas, semicolons": lambda r: text(_commas(r), ";"),
  "decimal commas, tabs": lambda r: text(_commas(r)),
  "decimal commas, spaces": lambda r: text(_commas(r), " "),
  "decimal commas, quoted": lambda r: text(_quoted(_commas(r)), ","),
  "header in capitals": lambda r: text([[name.upper() for name in HEADER], *r]),
  "header with units": lambda r: text([_LONG_NAMES, *(row[:17] for row in r)], ","),
  "header in a comment": lambda r: "# " + text([HEADER, *r], " "),
  "header of pandas": lambda r: text([[str(n) for n in range(19)], *r], ","),
  "row of units": lambda r: text([HEADER, ["s"] + ["N"] * 18, *r]),
  "columns reversed": lambda r: text([row[::-1] for row in [HEADER, *r]]),
  "extra text column": lambda r: text([["note", *HEADER], *(["ok", *row] for row in r)], ","),
  "title and comments": lambda r: "Walk 3, lab 2\n# 100 Hz; L1 is the heel\n\n" + text(r, ","),
  "blank rows": lambda r: text([*r[:50], [], [""] * 19, *r[50:], []], ";"),
  "trailing separators": lambda r: text([HEADER, *r], ",", ",,\n"),
  "CRLF": lambda r: text(r, end="\r\n"),
  "CR": lambda r: text(r, end="\r"),
  "no last line end": lambda r: text(r).rstrip(),
  "quoted": lambda r: text(_quoted([HEADER, *r]), ","),
  "scientific": lambda r: text(_each(r, lambda cell: f"{float(cell):.7E}")),
  "digit groups": lambda r: text([[f"{float(c):,.2f}" for c in row] for row in _in_ms(r)]),
  "digit groups, spaces": lambda r: text(
    [[f"{float(c):,.2f}".replace(",", "\u00a0") for c in row] for row in _in_ms(r)]
  ),
  "time in ms": lambda r: text(_in_ms(r)),
  "time in ms, named": lambda r: text([["time_ms", *HEADER[1:]], *_in_ms(r)]),
  "no time": lambda r: text([row[1:] for row in r]),
  "no totals": lambda r: text([row[:17] for row in r]),
  "no time, no totals": lambda r: text([row[1:17] for row in r]),
}
_ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
NAMES = (*_TEXTS, *_ENCODINGS, "xlsx", "xls")


def save(form, rows, folder):
  """Returns the file, and the rate that must be given with it."""
  path = folder / f"Marche de Zoé.{form.upper() if form.startswith('xls') else 'CSV'}"
  if form in _TEXTS:
    path.write_bytes(_TEXTS[form](rows).encode())
  elif form in _ENCODINGS:
    path.write_bytes(("Étude n° 2\n" + text([HEADER, *rows])).encode(form))
  else:
    {"xlsx": _xlsx, "xls": _xls}[form](rows, path)
  return path, 100 if form.startswith("no time") else None
