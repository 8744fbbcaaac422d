"""A predictor in other processes."""

import multiprocessing
import pickle
import shutil

import joblib
import pytest
from distributed import Client, LocalCluster

import gaitjax

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def walks(lab):
  return [lab / f"visit {number}.csv" for number in range(3)]


@pytest.fixture(scope="module")
def used(walks):
  """A predictor that has compiled its programs, and its answers."""
  predictor = gaitjax.Predictor("pretrained")
  return predictor, [predictor.predict(path) for path in walks]


def test_a_pickle_carries_the_model_and_the_reference(trained, lab, walks, tmp_path):
  predictor = gaitjax.Predictor(shutil.copytree(trained / "model", tmp_path / "a"), reference=lab)
  expected = predictor.predict(walks[2])
  shutil.rmtree(tmp_path / "a")
  assert pickle.loads(pickle.dumps(predictor)).predict(walks[2]) == expected


def test_joblibs_workers_give_the_same_answers(used, walks):
  predictor, expected = used
  assert joblib.Parallel(2)(joblib.delayed(predictor.predict)(path) for path in walks) == expected


def test_a_local_dask_cluster_gives_the_same_answers(used, walks, tmp_path):
  predictor, expected = used
  options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
  with (
    LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
    Client(cluster) as client,
  ):
    assert client.gather(client.map(predictor.predict, walks)) == expected
    with pytest.raises(gaitjax.GaitjaxError, match="no such file"):
      client.submit(predictor.predict, tmp_path / "absent.csv").result()


@pytest.mark.filterwarnings("ignore:os.fork")
def test_a_forked_worker_says_to_use_spawn_and_does_not_hang(used, walks):
  with multiprocessing.get_context("fork").Pool(1) as pool:
    answer = pool.apply_async(used[0].predict, walks[:1])
    with pytest.raises(gaitjax.GaitjaxError, match="spawn"):
      answer.get(timeout=60)
