"""`fetch_usps358` against a server on loopback, with a small stand-in for the file."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from thddc import datasets
from thddc.__main__ import _main
from thddc._datasets import download

CONTENT = ("header\n" + "0.5," * 256 + '"3"\n' + "2," * 256 + '"999"\n').encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.refusals.pop(0) if self.server.refusals else self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body = 0, 200, CONTENT
        server.refusals = []
        monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address, checksum = f"http://127.0.0.1:{server.server_port}/file.csv", hashlib.sha256(CONTENT).hexdigest()
        (tmp_path / "registry").mkdir()
        (tmp_path / "registry" / "registry.txt").write_text(f"data_ZZZ_df.csv {checksum} {address}\n")
        monkeypatch.setattr(download, "files", lambda package: tmp_path / "registry")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("THDDC_DATA", raising=False)
        yield server
        server.shutdown()


def test_downloads_once(server, tmp_path):
    for home in (None, None, tmp_path / "empty"):
        data = datasets.fetch_usps358(home)
        assert data.data.shape == (2, 256) and data.target.tolist() == [3, 999]
    assert server.requests == 1
    assert [path.name for path in (tmp_path / "cache" / "thddc").iterdir()] == ["data_ZZZ_df.csv"]


def test_order_of_folders(server, tmp_path, monkeypatch):
    datasets.fetch_usps358(tmp_path / "home")
    (tmp_path / "data_ZZZ_df.csv").write_bytes(b"spoilt")
    monkeypatch.setenv("THDDC_DATA", str(tmp_path))
    assert len(datasets.fetch_usps358(tmp_path / "home").data) == 2
    with pytest.raises(OSError, match="checksum is wrong. Delete it"):
        datasets.fetch_usps358()
    (tmp_path / "data_ZZZ_df.csv").write_bytes(CONTENT.replace(b"\n", b"\r\n"))
    assert len(datasets.fetch_usps358().data) == 2 and server.requests == 1


@pytest.mark.parametrize(
    ("status", "body", "cause"), [(404, CONTENT, "404"), (200, CONTENT[:99], "Incomplete"), (200, CONTENT[::-1], "SHA")]
)
def test_broken_download_leaves_nothing(server, tmp_path, status, body, cause):
    server.status, server.body = status, body
    with pytest.raises(OSError, match=f"(?s){cause}.*Get data_ZZZ_df.csv from .* and put it in .*home"):
        datasets.fetch_usps358(tmp_path / "home")
    assert not list((tmp_path / "home").iterdir())
    assert server.requests == 4


@pytest.mark.parametrize("refusals", [[429], [503] * 3])
def test_a_busy_server_is_asked_again(server, refusals):
    server.refusals = list(refusals)
    assert datasets.fetch_usps358().target.tolist() == [3, 999]
    assert server.requests == len(refusals) + 1


def test_a_missing_file_is_not_fetched_unasked(server, tmp_path):
    with pytest.raises(FileNotFoundError, match="Put data_ZZZ_df.csv in .*home"):
        datasets.fetch_usps358(tmp_path / "home", download_if_missing=False)
    assert server.requests == 0


def test_demo_offline_says_what_to_do(server, capsys):
    server.shutdown()
    server.server_close()
    with pytest.raises(SystemExit, match="1"):
        _main(["usps358"])
    assert "Get data_ZZZ_df.csv" in capsys.readouterr().err
