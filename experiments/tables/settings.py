"""The manual's list of settings, from the fields of each section that a config of ours has."""

from collections.abc import Iterator

from experiments import records
from experiments.tables import markdown
from gaitjax import load_config, models
from gaitjax.config import listing
from gaitjax.methods import schema
from gaitjax.settings import Section

_NAMES = sorted(path.stem for path in records.FOLDER.parents[1].glob("configs/*.py"))
_SPECS = ("convformer", "convformer:robust", "convformer:waist", *_NAMES, "stride:totals")
# The manual says that it has the keys of `train`.
_LEFT_OUT = "walk_train"
_MOST_NAMED = 4


def _sections(spec: str) -> Iterator[Section]:
  config = load_config(spec)
  yield from schema.sections(config)
  if "model" in config:
    yield from models.sections(config.model.name)


def _rows(section: Section, is_extension: bool) -> list[list[str]]:
  """An extension of a class that is listed already shows only what it adds or changes."""
  rows = []
  for field in section.all_settings():
    if not is_extension or field.name in section.fields.__annotations__:
      default = listing.as_text(field.default)
      rows.append([f"`{field.key}`", f"`{default}`" if default else "", listing.help_of(field)])
  return rows


def table() -> str:
  readers: dict[type, list[str]] = {}
  sections: dict[type, Section] = {}
  for spec in dict.fromkeys(_SPECS):
    for section in _sections(spec):
      if section.name != _LEFT_OUT:
        readers.setdefault(section.fields, []).append(spec)
        sections.setdefault(section.fields, section)
  names = list(dict.fromkeys(section.name for section in sections.values()))
  parts = []
  for name in names:
    parts.append(f"## `{name}`\n" if name else "## The top level\n")
    for fields, section in sections.items():
      rows = _rows(section, fields.__base__ in sections)
      if section.name == name and rows:
        if len(readers[fields]) <= _MOST_NAMED:
          parts.append(f"For {', '.join(f'`{spec}`' for spec in readers[fields])}:\n")
        parts.append(markdown.table(["Setting", "Default", "Meaning"], rows))
  return "\n".join(parts)
