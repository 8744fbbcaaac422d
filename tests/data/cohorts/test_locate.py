import hashlib
import http.server
import io
import socket
import threading
import zipfile
from pathlib import Path

import pytest

from gaitjax import GaitjaxError
from gaitjax.data.cohorts.locate import PHYSIONET_NAME, locate
from gaitjax.data.io import sources


def _zip(content=b"walk", sums=True):
  packed = io.BytesIO()
  with zipfile.ZipFile(packed, "w") as archive:
    archive.writestr("any top/a.txt", content)
    if sums:
      archive.writestr("any top/SHA256SUMS.txt", f"{hashlib.sha256(b'walk').hexdigest()} a.txt\n")
  return packed.getvalue()


@pytest.fixture
def server(tmp_path, monkeypatch):
  monkeypatch.setenv("GAITJAX_CACHE", str(tmp_path))
  monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
  monkeypatch.setenv("no_proxy", "127.0.0.1")

  class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
      body, stated = served.replies.pop(0) if len(served.replies) > 1 else served.replies[0]
      self.send_response(body if isinstance(body, int) else 200 if body else 404)
      body = b"" if isinstance(body, int) else body
      self.send_header("Content-Length", str(stated or len(body)))
      self.end_headers()
      self.wfile.write(body)

    def log_message(self, *_):
      pass

  with http.server.HTTPServer(("127.0.0.1", 0), Handler) as served:
    served.url = f"http://127.0.0.1:{served.server_port}/set.zip"
    threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
    yield served
    served.shutdown()


def test_a_download_shows_progress_and_happens_once(server, capsys):
  whole = _zip()
  server.replies = [(whole, None)]
  assert locate("", server.url).read_bytes() == whole
  server.replies = [(404, None)]
  assert locate("", server.url).read_bytes() == whole
  assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
  "reply",
  [
    (_zip()[:150], None),
    (_zip(b"other"), None),
    (_zip(sums=False), None),
    (b"", None),
  ],
  ids=["cut on the server", "wrong checksum", "no checksums", "not found"],
)
def test_a_bad_download_leaves_nothing_and_the_next_try_works(reply, server, tmp_path):
  server.replies = [reply]
  with pytest.raises(GaitjaxError, match="was not downloaded"):
    locate("", server.url)
  assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".lock"]
  server.replies = [(_zip(), None)]
  assert zipfile.is_zipfile(locate("", server.url))


def test_without_network_or_data_both_ways_out_are_named(server):
  with socket.socket() as deaf:
    deaf.bind(("127.0.0.1", 0))
    with pytest.raises(GaitjaxError, match=r"no connection.*data\.path.*GAITJAX_DATA"):
      locate("", f"http://127.0.0.1:{deaf.getsockname()[1]}/set.zip")


def test_the_environment_comes_before_a_download(tmp_path, monkeypatch):
  (tmp_path / PHYSIONET_NAME).mkdir()
  monkeypatch.setenv("GAITJAX_DATA", str(tmp_path))
  assert locate("", "") == tmp_path / PHYSIONET_NAME


def test_a_lost_connection_and_a_busy_server_are_tried_again(server):
  whole = _zip()
  server.replies = [(whole[:100], len(whole)), (503, None), (whole, None)]
  assert locate("", server.url).read_bytes() == whole


def test_the_zip_is_closed_before_it_is_renamed(server, monkeypatch):
  opened = []
  open_zip = sources.open_zip
  replace = Path.replace

  def as_on_windows(path, target):
    assert [archive.fp for archive in opened] == [None]
    return replace(path, target)

  monkeypatch.setattr(
    sources, "open_zip", lambda *given: opened.append(open_zip(*given)) or opened[-1]
  )
  monkeypatch.setattr(Path, "replace", as_on_windows)
  server.replies = [(_zip(), None)]
  assert locate("", server.url).is_file()
