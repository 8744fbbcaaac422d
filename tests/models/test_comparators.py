"""InceptionTime, the temporal convolutional network, and the graph on the sensors."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from gaitjax.models import inception, sensor_graph, tcn


def test_inceptiontime_has_the_weights_that_its_layers_add_up_to():
  network = inception.InceptionTime(2)
  windows = jnp.zeros((1, 100, 18))
  shapes = jax.eval_shape(lambda: network.init(jax.random.key(0), windows, train=False))
  branches = 32 * 32 * (10 + 20 + 40)
  modules = (2 * 18 * 32 + branches) + 5 * (2 * 128 * 32 + branches)
  shortcuts = 18 * 128 + 128 * 128
  expected = modules + shortcuts + 8 * 2 * 128 + 129 * 2
  assert sum(leaf.size for leaf in jax.tree.leaves(shapes["params"])) == expected


@pytest.mark.slow
def test_a_row_of_the_tcn_sees_the_121_rows_up_to_it_and_none_after():
  network = tcn.TCN(2)
  windows = jax.random.normal(jax.random.key(1), (4, 200, 3))
  variables = jax.jit(network.init, static_argnames="train")(
    jax.random.key(0), windows, train=False
  )

  def row_150(windows):
    return network.apply(variables, windows, train=False)["features"][:, 150].sum()

  is_seen = abs(jax.jit(jax.grad(row_150))(windows)).sum(axis=(0, 2)) > 0
  assert np.flatnonzero(is_seen).tolist() == list(range(30, 151))


@pytest.mark.parametrize(
  ("sensor", "behind", "ahead", "level"),
  [(0, [], [1, 2], [8]), (3, [1], [5], [4, 11]), (15, [13, 14], [], [7])],
)
def test_the_graph_links_neighbours_on_the_insole(sensor, behind, ahead, level):
  links = sensor_graph.links()[:, sensor]
  assert [np.flatnonzero(kind).tolist() for kind in links] == [[sensor], behind, ahead, level]
  assert set(links.sum(axis=1)) <= {0, 1}
