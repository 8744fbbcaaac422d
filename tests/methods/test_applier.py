import concurrent.futures

import flax.linen as nn
import numpy as np

from gaitjax.methods.applier import Applier


class Gain(nn.Module):
  @nn.compact
  def __call__(self, windows, *, train):
    return self.param("gain", nn.initializers.ones, ()) * windows.sum()


def test_threads_that_share_an_applier_each_get_their_own_models_answers():
  applier = Applier(Gain())
  unscaled = {"input/taps": np.ones((1, 1, 1), "f"), "input/offset": np.zeros((1, 1), "f")}
  models = [unscaled | {"params/gain": np.full(1, gain, "f")} for gain in range(4)]

  def answers(gain):
    return np.ravel(applier.by_member(models[gain], [np.ones((1, 1, 1), "f")] * 20)).tolist()

  gains = list(range(4)) * 10
  with concurrent.futures.ThreadPoolExecutor(4) as threads:
    assert list(threads.map(answers, gains)) == [[gain] * 20 for gain in gains]
