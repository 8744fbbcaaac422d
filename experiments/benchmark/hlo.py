"""Counts the kernels of a compiled program's loop, and the bytes that they write."""

import math
import re
from typing import NamedTuple

_COMPUTATION = re.compile(r"^(?:ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", re.MULTILINE | re.DOTALL)
_INSTRUCTION = re.compile(r"^ +(?:ROOT )?%(\S+) = (.*?) ([\w-]+)\((.*)$", re.MULTILINE)
_ARRAY = re.compile(r"([a-z]+)(\d*)\[([\d,]*)\]")
_FREE = ("parameter", "tuple", "get-tuple-element", "bitcast", "constant")


class Cost(NamedTuple):
  kernels: int
  written_bytes: int


class _Instruction(NamedTuple):
  name: str
  shape: str
  operation: str
  rest: str

  def attribute(self, pattern: str) -> str:
    found = re.search(pattern, self.rest)
    return found[1] if found else ""

  @property
  def turns(self) -> int:
    return int(self.attribute(r'known_trip_count":\{"n":"(\d+)"') or 0)

  @property
  def called(self) -> str:
    return self.attribute(r"(?:body|calls|to_apply)=%([\w.-]+)")


_Program = dict[str, list[_Instruction]]


def loop_cost(text: str, turns: int) -> Cost:
  """Returns the cost of one turn of the dearest loop that has so many turns."""
  program = {
    name: [_Instruction(*parts) for parts in _INSTRUCTION.findall(body)]
    for name, body in _COMPUTATION.findall(text)
  }
  loops = [line for body in program.values() for line in body if line.turns == turns]
  return max(_cost(program, loop.called) for loop in loops)


def _cost(program: _Program, computation: str) -> Cost:
  kernels = 0
  written_bytes = 0
  for line in program[computation]:
    if line.operation in ("while", "call"):
      if line.operation == "while" and not line.turns:
        raise ValueError(f"The loop {line.name} has no fixed length.")
      inner = _cost(program, line.called)
      kernels += inner.kernels * max(line.turns, 1)
      written_bytes += inner.written_bytes * max(line.turns, 1)
    elif line.operation not in _FREE:
      kernels += 1
      written_bytes += _written_bytes(program, line)
  return Cost(kernels, written_bytes)


def _written_bytes(program: _Program, line: _Instruction) -> int:
  """An update in place writes only its slice, and a library's scratch space does not count."""
  if line.operation == "custom-call":
    return _bytes(re.sub(r", [su]8\[\d*\]\{0\}\)$", "", line.shape))
  if line.operation != "fusion":
    return _bytes(line.shape)
  inner = {part.name: part for part in program[line.called]}
  root = program[line.called][-1]
  outputs = _operands(inner, root) if root.operation == "tuple" else [root]
  total = 0
  for output in outputs:
    while output.operation == "bitcast":
      output = _operands(inner, output)[0]
    is_in_place = output.operation == "dynamic-update-slice"
    total += _bytes(_operands(inner, output)[1].shape if is_in_place else output.shape)
  return total


def _operands(by_name: dict[str, _Instruction], line: _Instruction) -> list[_Instruction]:
  return [by_name[name] for name in re.findall(r"%([\w.-]+)", line.rest.partition(")")[0])]


def _bytes(shape: str) -> int:
  total = 0
  for _, bits, lengths in _ARRAY.findall(shape):
    total += int(bits or 8) // 8 * math.prod(map(int, filter(None, lengths.split(","))))
  return total
