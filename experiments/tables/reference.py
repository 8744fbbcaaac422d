"""The manual's Python reference, from the signatures and docstrings of the public names."""

import inspect
import re
import textwrap
import typing
from typing import Any

import gaitjax
from experiments.tables import markdown
from gaitjax import results

# In the order in which a user meets them.
_NAMES = (
  *("load_config", "run", "load_cohort", "Predictor", "gait_parameters", "strides"),
  *("load_network", "Network", "PersonFolds", "GaitClassifier", "GaitRegressor"),
  *("GaitjaxError", "Prediction", "Failure", "Metrics"),
)
_PARTS = ("FoldVotes", "Placement", "Threshold", "Episode", "State", "Hour", "Level")
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n", re.MULTILINE)
_TITLES = {"Args": "Arguments"}


def _one_line(text: str) -> str:
  return " ".join(text.split())


def _prose(docstring: str) -> list[str]:
  """Turns a docstring in Google's style into paragraphs of Markdown."""
  introduction, *sections = _SECTION.split(docstring)
  paragraphs = list(map(_one_line, introduction.strip().split("\n\n")))
  for title, indented in zip(sections[::2], sections[1::2], strict=True):
    text = textwrap.dedent(indented).strip()
    if title == "Example":
      paragraphs.append(f"```python\n{text}\n```")
    elif title == "Returns":
      paragraphs.append(f"**Returns:** {_one_line(text)}")
    else:
      entries = (entry.split(": ", 1) for entry in re.split(r"\n(?=\S)", text))
      lines = [f"- `{name}`: {_one_line(meaning)}" for name, meaning in entries]
      paragraphs += [f"**{_TITLES.get(title, title)}:**", "\n".join(lines)]
  return paragraphs


def _call(name: str, function: Any) -> str:
  """The docstring says what each argument takes, so the types are left out."""
  parameters = inspect.signature(function).parameters.values()
  bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
  text = f"{name}{inspect.Signature(bare)}"
  return f"```text\n{textwrap.fill(text, 96, subsequent_indent='    ')}\n```"


def _keys(dictionary: type) -> str:
  rows = []
  for key, hint in typing.get_type_hints(dictionary).items():
    kind = re.sub(r"\b(\w+\.)+", "", hint.__name__ if type(hint) is type else str(hint))
    kind = re.sub(r"<class '(\w+)'>", r"\1", kind).replace(" | ", " or ")
    is_required = key in dictionary.__required_keys__  # type: ignore[attr-defined]
    rows.append([f"`{key}`", f"`{kind}`", "yes" if is_required else ""])
  return markdown.table(["Key", "Type", "Always there"], rows).strip()


def _members(name: str, owner: type) -> list[str]:
  ours = [base for base in owner.__mro__ if base.__module__.startswith("gaitjax")]
  paragraphs = []
  for key in dict.fromkeys(key for base in ours for key in vars(base)):
    member = inspect.getattr_static(owner, key)
    is_callable = inspect.isfunction(member)
    is_ours = is_callable and member.__module__.startswith("gaitjax")
    if (is_ours or isinstance(member, property)) and member.__doc__ and not key.startswith("_"):
      paragraphs.append(f"### `{name}.{key}`")
      paragraphs += [_call(key, member)] if is_callable else []
      paragraphs += _prose(inspect.cleandoc(member.__doc__))
  return paragraphs


def table() -> str:
  assert set(_NAMES) == set(gaitjax.__all__)
  paragraphs = []
  for name in _NAMES:
    public = getattr(gaitjax, name)
    paragraphs.append(f"## `{name}`")
    # Users get these, and never make one.
    if not (typing.is_typeddict(public) or name in ("Network", "GaitjaxError")):
      paragraphs.append(_call(f"gaitjax.{name}", public))
    paragraphs += _prose(inspect.cleandoc(public.__doc__))
    if typing.is_typeddict(public):
      paragraphs.append(_keys(public))
    elif inspect.isclass(public):
      paragraphs += _members(name, public)
  paragraphs.append("## The dictionaries within those")
  for name in _PARTS:
    part = getattr(results, name)
    paragraphs += [
      f"### `{name}`",
      *(_prose(inspect.cleandoc(part.__doc__)) if part.__doc__ else ()),
    ]
    paragraphs.append(_keys(part))
  return "\n\n".join(paragraphs) + "\n"
