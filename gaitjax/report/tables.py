"""A table that a page shows, and that can be saved as CSV or LaTeX."""

import dataclasses
import re
from typing import Any

import pandas as pd

from gaitjax.errors import printable
from gaitjax.report import wording

_LATEX = {
  **{letter: "\\" + letter for letter in "&%$#_{}"},
  **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
  **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
  # After a row's end, LaTeX would take these for the row's options.
  **{"[": "{[}", "]": "{]}", "*": "{*}"},
}


@dataclasses.dataclass(frozen=True)
class Estimate:
  """A score with its 95% interval."""

  value: float | None
  interval: list[float] | None

  @classmethod
  def of(cls, scores: dict[str, Any], name: str) -> "Estimate":
    return cls(scores.get(name), scores["ci"].get(name))

  def __str__(self) -> str:
    return wording.estimate(self.value, self.interval)


@dataclasses.dataclass(frozen=True)
class Table:
  """`name` is that of its files. `cautions` must stand beside its figures wherever they go."""

  name: str
  title: str
  note: str
  header: list[str]
  rows: list[list[Any]]
  cautions: list[str] = dataclasses.field(default_factory=list)

  def frame(self) -> pd.DataFrame:
    """An estimate takes three columns, so that all are numbers. The first row has the cautions."""
    rows: list[dict[str, Any]] = []
    for row in self.rows:
      cells: dict[str, Any] = {}
      for heading, cell in zip(self.header, row, strict=True):
        if isinstance(cell, Estimate):
          low, high = cell.interval or (None, None)
          cells[heading] = cell.value
          cells[f"{heading}, 95% low"] = low
          cells[f"{heading}, 95% high"] = high
        else:
          cells[heading] = cell
      if self.cautions and not rows:
        cells["Caution"] = " ".join(self.cautions)
      rows.append(cells)
    return pd.DataFrame(rows)

  def latex(self) -> str:
    """It needs the package booktabs."""
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in [self.header, *self.rows])
    caption = latex_text(" ".join([f"{self.title}.", self.note, *self.cautions]))
    lines = [r"\begin{table}", r"\centering\footnotesize", rf"\caption{{{caption}}}"]
    lines += [rf"\begin{{tabular}}{{{'l' * len(self.header)}}}", r"\toprule", header, r"\midrule"]
    return "\n".join([*lines, *rows, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def latex_text(cell: object) -> str:
  one_line = re.sub(r"\s+", " ", printable(str(cell)))
  return "".join(_LATEX.get(letter, letter) for letter in one_line)
