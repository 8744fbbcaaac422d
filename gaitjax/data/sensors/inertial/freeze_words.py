"""Which rows of a table of events are freezes. Every row is accounted for, or the user is asked."""

import collections
import enum
import re
from collections.abc import Collection, Iterable, Sequence

from gaitjax.data.io.cells import name_key
from gaitjax.data.sensors.inertial.event_tables import FREEZE_WORDS, Event, denies
from gaitjax.errors import UnclearLabelsError

_MOVEMENTS = {
  *("walk", "walking", "gait", "turn", "turns", "turning", "stop", "stops", "stopping", "stairs"),
  *("stand", "standing", "sit", "sitting", "lying", "rest", "resting", "still", "moving"),
}
_MANNERS = {"left", "right", "normal", "straight", "voluntary", "u", "to", "up", "down", "quiet"}
_WAY_OUT = "data.freeze_labels, or --freeze-labels on the command line"


class _Kind(enum.Enum):
  FREEZE = enum.auto()
  OTHER = enum.auto()
  UNKNOWN = enum.auto()


def _is_a_freeze(word: str) -> bool:
  return bool(re.fullmatch(FREEZE_WORDS, name_key(word)))


def _is_a_movement(word: str) -> bool:
  """As `turn`, `Turn left 360` or `sit-to-stand` are, and `start hesitation` is not."""
  parts = set(re.findall(r"[^\s\d_()°-]+", word.casefold()))
  return bool(parts & _MOVEMENTS) and parts <= _MOVEMENTS | _MANNERS


def _kind(event: Event, chosen: Collection[str], tiers_with_freezes: Collection[str]) -> _Kind:
  """`chosen` has the `name_key` of each word and tier that the user says counts."""
  if any(_is_a_freeze(word) or name_key(word) in chosen for word in event.words):
    return _Kind.FREEZE
  word = next(iter(event.words), "")
  if denies(word):
    return _Kind.OTHER
  is_chosen = name_key(event.tier) in chosen
  if not _is_a_movement(word) and (_is_a_freeze(event.tier) or is_chosen):
    return _Kind.FREEZE
  if _is_a_freeze(event.tier) and event.tier not in tiers_with_freezes:
    # `turn` in the tier FOG may be what set a freeze off, or a stretch with none.
    return _Kind.FREEZE if is_chosen else _Kind.UNKNOWN
  is_plain = _is_a_movement(word) or _is_a_movement(f"{event.tier} {word}")
  return _Kind.OTHER if is_plain else _Kind.UNKNOWN


def freezes(name: str, events: Sequence[Event], labels: str) -> tuple[list[Event], list[str]]:
  """Returns the freezes, and the words that were passed over only because `labels` lacks them.

  `labels` are further words that count, with commas between. If one is a tier, other tiers do not.
  """
  chosen = {name_key(label) for label in labels.split(",")} - {""}
  untyped = next((event for event in events if not (event.words or event.tier)), None)
  if untyped:
    raise UnclearLabelsError(
      f"{untyped.where}: this event has no type. Write freeze, or what else it is, in a column "
      "trial_type."
    )
  events = [event for event in events if name_key(event.tier) in chosen] or events
  tiers_with_freezes = {event.tier for event in events if any(map(_is_a_freeze, event.words))}
  by_kind = collections.defaultdict(list)
  for event in events:
    by_kind[_kind(event, chosen, tiers_with_freezes)].append(event)
  unknown = by_kind[_Kind.UNKNOWN]
  if unknown and not chosen:
    raise UnclearLabelsError(
      f"{unknown[0].where}: cannot tell whether {_words(unknown)[0]!r} is a freeze. "
      f"{_contents(events)} Name the words or tiers that count in {_WAY_OUT}; name freeze if no "
      "other does."
    )
  tiers = list(dict.fromkeys(event.tier for event in by_kind[_Kind.FREEZE]))
  if len(tiers) > 1 and not all(name_key(tier) in chosen for tier in tiers):
    raise UnclearLabelsError(
      f"{name}: its freezes are in several tiers, which may be several raters'. "
      f"{_contents(events)} Name the tier that counts, or each that does, in {_WAY_OUT}."
    )
  return by_kind[_Kind.FREEZE], _words(unknown)


def _words(events: Iterable[Event]) -> list[str]:
  return list(dict.fromkeys(next(iter(event.words), event.tier) for event in events))


def _listed(names: Sequence[str]) -> str:
  more = f" and {len(names) - 12} more" if len(names) > 12 else ""
  return ", ".join(repr(name[:40]) for name in names[:12]) + more


def _contents(events: Sequence[Event]) -> str:
  tiers = list(dict.fromkeys(event.tier for event in events if event.tier))
  in_tiers = f", in the tiers {_listed(tiers)}" if tiers else ""
  return f"The table has {_listed(_words(events))}{in_tiers}."
