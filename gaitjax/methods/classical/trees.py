"""scikit-learn's decision trees as plain arrays, for classes and for numbers."""

from typing import Any

import numpy as np

from gaitjax.methods.base import Model


def as_arrays(trees: list[Any]) -> Model:
  """Puts all nodes in one table; a leaf is its own child."""
  roots = np.cumsum([0, *(tree.tree_.node_count for tree in trees)])[:-1]
  tables = []
  for root, tree in zip(roots, (tree.tree_ for tree in trees), strict=True):
    children = np.c_[tree.children_left, tree.children_right]
    itself = np.arange(tree.node_count)[:, None]
    values = tree.value[:, 0]
    has_classes = values.shape[1] > 1
    tables.append(
      {
        "children": np.where(children < 0, itself, children) + root,
        "feature": np.maximum(tree.feature, 0),
        "threshold": tree.threshold,
        "shares": values / values.sum(axis=1, keepdims=True) if has_classes else values,
      }
    )
  nodes = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
  return nodes | {"roots": roots}


def apply(model: Model, x: np.ndarray) -> np.ndarray:
  x = x.astype(np.float32)  # As scikit-learn compares them.
  node = np.tile(model["roots"], (len(x), 1))
  while True:
    right = np.take_along_axis(x, model["feature"][node], 1) > model["threshold"][node]
    child = model["children"][node, right.astype(int)]
    if (child == node).all():
      return model["shares"][node].mean(axis=1)
    node = child
