"""The conventions of absl and ml_collections, beside our own spellings."""

import json
import logging

import jax
import pytest

from gaitjax import GaitjaxError, load_config
from tests import support

CONFIG = """
from ml_collections import config_dict
from gaitjax.config import network_config

def get_config():
  config = network_config("mine", "demo")
  config.model = config_dict.ConfigDict({"name": "my_net:MyNet", "filters": (8, 16)})
  config.model.lstm_units = config_dict.placeholder(int)
  config.model.dense_units = config_dict.required_placeholder(int)
  config.window.hop_rows = config.window.get_ref("rows") // 2
  return config
"""


@pytest.fixture
def parsed(command, monkeypatch, tmp_path):
  """Returns the config that a command line would train, or its message."""
  monkeypatch.chdir(tmp_path)
  (tmp_path / "mine.py").write_text(CONFIG)

  def refuse(config, workdir):
    raise GaitjaxError(json.dumps(config.to_dict()))

  def parse(*arguments):
    status, _, errors = command("train", *arguments)
    message = errors.removeprefix("Error: ")
    assert status == 1
    return json.loads(message) if message.startswith("{") else message

  monkeypatch.setattr("gaitjax.runs.flow.run", refuse)
  return parse


def test_flags_come_in_any_order_and_spelling(parsed):
  config = parsed(
    *("--config.seed", "3", "--noconfig.data.join_aliases", "--config", "convnet:demo"),
    *("--config.data.skip_bad", "--config.data.sensors=L1,R1", "--config.train.epochs=1e1"),
    *("--config.window.single_signal", "true", "--config.data.keep=('a', 'b')"),
  )
  assert config["seed"] == 3
  assert config["train"]["epochs"] == 10
  assert config["window"]["single_signal"] is True
  wanted = {"join_aliases": False, "skip_bad": True, "sensors": ["L1", "R1"], "keep": ["a", "b"]}
  assert wanted.items() <= config["data"].items()


def test_a_flag_file_is_read_and_later_flags_win(parsed, tmp_path):
  (tmp_path / "flags").write_text(
    "# Mine\n--config=convnet\n--config.seed=4\n--config.task=updrs\n"
  )
  config = parsed("--flagfile=flags", "--config.seed=5")
  assert config["name"] == "convnet"
  assert config["seed"] == 5
  assert config["task"] == "updrs"
  assert "absent" in parsed("--flagfile=absent")


def test_placeholders_references_and_a_config_without_an_argument(parsed):
  given = ("--config=mine.py", "--config.model.dense_units=7")
  config = parsed(*given, "--config.model.lstm_units=5", "--config.window.rows=60")
  assert config["model"]["dense_units"] == 7
  assert config["model"]["lstm_units"] == 5
  assert config["window"]["hop_rows"] == 30
  assert parsed(*given)["model"]["lstm_units"] is None
  assert "dense_units" in parsed("--config=mine.py")
  assert "model.lstm_units is 'many'" in parsed(*given, "--config.model.lstm_units=many")
  assert "takes no argument" in parsed("--config=mine.py:demo")


@pytest.mark.parametrize(
  "flag", ["--config.data.path", "--noconfig.seed", "--noconfig.data.skip_bad=1"]
)
def test_only_a_switch_goes_without_a_value(flag, parsed):
  assert "give it one value" in parsed("--config=convnet", flag)


def test_a_fault_in_a_config_file_is_named_with_its_line(parsed, tmp_path):
  (tmp_path / "bad.py").write_text("def get_config():\n  return absent\n")
  assert "bad.py, line 2: NameError" in parsed("--config=bad.py")


def test_jaxs_flags_and_the_verbosity_take_effect(parsed):
  try:
    parsed("--jax_debug_infs", "--config=convnet", "--verbosity=1")
    assert jax.config.jax_debug_infs
    assert logging.getLogger("gaitjax").level == logging.DEBUG
  finally:
    jax.config.update("jax_debug_infs", False)


def test_the_version_is_the_packages(command, capsys):
  with pytest.raises(SystemExit, match="0"):
    command("--version")
  version = capsys.readouterr().out.split()[1]
  assert f'version = "{version}"' in (support.ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize(
  ("text", "paths"),
  [
    ("a,lab (2)", ("a", "lab (2)")),
    ("(1) a,lab (2)", ("(1) a", "lab (2)")),
    ("[old] a,students'", ("[old] a", "students'")),
    ("('a', 'lab (2)')", ("a", "lab (2)")),
    ("[a, b]", ("a", "b")),
    ("()", ()),
  ],
)
def test_a_list_keeps_the_brackets_and_quotes_within_its_names(text, paths):
  assert load_config("stride", {"data.paths": text}).data.paths == paths
