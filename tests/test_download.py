import errno
import hashlib
import shutil
import ssl
import subprocess

import pytest
from conftest import BODY

from eegbook import InputError, __version__
from eegbook.datasets import _bci4_2a, _bonn, _download, choose, load, prepare
from eegbook.datasets._catalogue import SOURCES

CHECKSUM = hashlib.sha256(BODY).hexdigest()


@pytest.mark.parametrize(("path", "attempts"), [("/good", 1), ("/flaky", 2)])
def test_a_good_file_is_kept(server, tmp_path, capfd, path, attempts):
    file = _download.download(server.url + path, tmp_path / "a", CHECKSUM)
    assert file.read_bytes() == BODY and list(tmp_path.iterdir()) == [file]
    assert len(server.asked) == attempts
    assert capfd.readouterr().err == f"Downloading {server.url}{path}\n"
    (tmp_path / "plain").touch()  # others may read a shared data folder
    assert file.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("/short", "cut short"),
        ("/stall", "stalled"),
        ("/html", "HTML"),
        ("/other", "checksum"),
    ],
)
def test_a_bad_download_is_not_kept(server, tmp_path, path, cause):
    with pytest.raises(InputError, match=cause) as caught:
        _download.download(
            server.url + path, tmp_path / "a", CHECKSUM if path == "/other" else None
        )
    assert server.url + path in str(caught.value) and str(tmp_path / "a") in str(caught.value)
    assert not list(tmp_path.iterdir())
    assert len(server.asked) == 3 and server.pauses == [1, 4]


@pytest.mark.parametrize(
    ("path", "most", "cause"),
    [("/trickle", 10**6, "bytes a second"), ("/good", 999, "limit"), ("/unsized", 999, "limit")],
)
def test_a_download_is_bounded_in_size_and_slowness(server, tmp_path, path, most, cause):
    with pytest.raises(InputError, match=f"{cause}.*{path} by hand"):
        _download.download(server.url + path, tmp_path / "a", most_bytes=most)
    assert len(server.asked) == 1 and not list(tmp_path.iterdir())


@pytest.mark.parametrize("status", [403, 404, 410])
def test_a_lasting_refusal_is_not_retried(server, tmp_path, status):
    server.statuses["/a"] = [status]
    with pytest.raises(InputError, match=f"answered {status}"):
        _download.download(server.url + "/a", tmp_path / "a")
    assert server.asked == ["/a"] and not server.pauses and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("wait", "pauses"),
    [("2", [2, 4]), ("86400", [60, 60]), ("Wed, 21 Oct 2015 07:28:00 GMT", [1, 4])],
)
def test_a_busy_server_is_given_time(server, tmp_path, wait, pauses):
    server.statuses["/a"], server.headers["Retry-After"] = [429, 503], wait
    assert _download.download(server.url + "/a", tmp_path / "a").read_bytes() == BODY
    assert server.pauses == pauses


def test_only_the_address_that_may_recover_is_tried_again(server, tmp_path):
    server.statuses = {"/a": [404], "/b": [503] * 3}
    with pytest.raises(InputError, match="404 Not Found; at the next address.* 503.*/a or .*/b"):
        _download.download([server.url + "/a", server.url + "/b"], tmp_path / "a")
    assert server.asked == ["/a", "/b", "/b", "/b"]


def test_a_full_disk_is_named_and_not_retried(server, tmp_path, monkeypatch):
    def full(*args):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(_download, "_save", full)
    with pytest.raises(InputError, match="No space left"):
        _download.download(server.url + "/a", tmp_path / "a")
    assert not server.pauses


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_bad_certificate_is_named_and_the_advice_works(server, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test".split()
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    accept = server.get_request

    def accept_with_tls():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    server.get_request = accept_with_tls
    monkeypatch.setattr(_download, "TIMEOUT_SECONDS", 10)
    url = server.url.replace("http:", "https:") + "/a"
    with pytest.raises(InputError, match=r"certificate .*self.signed.*REQUESTS_CA_BUNDLE"):
        _download.download(url, tmp_path / "a")
    assert not server.pauses and not (tmp_path / "a").exists()
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    assert _download.download(url, tmp_path / "a").read_bytes() == BODY


@pytest.mark.parametrize("name", [name for name, source in SOURCES.items() if source.fetch])
def test_every_open_set_names_us_and_refuses_a_wrong_file(server, tmp_path, monkeypatch, name):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    with pytest.raises(_download.DownloadError):
        prepare(name)
    assert set(server.agents) == {f"eegbook/{__version__}"}


@pytest.mark.parametrize("status", [404, 503])
def test_bci4_2a_falls_back_on_its_older_address(server, tmp_path, monkeypatch, status):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    monkeypatch.setattr(_bci4_2a, "CHECKSUMS", {"A02T": CHECKSUM, "A02E": CHECKSUM})
    server.statuses["/new/A02T.mat"] = [status]
    assert prepare("bci4-2a", subjects=2) == [2]
    assert server.asked == ["/new/A02T.mat", "/old/A02T.mat", "/new/A02E.mat"]
    assert (tmp_path / "bci4-2a/bnci/A02T.mat").read_bytes() == BODY and not server.pauses


def test_offline_asks_nothing(server, tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_OFFLINE", "1")
    with pytest.raises(InputError, match="EEGBOOK_OFFLINE"):
        _download.download(server.url + "/good", tmp_path / "a")
    assert not server.asked


def test_auto_gives_up_but_a_named_set_fails(server, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    assert choose(["bonn"], None) is None
    said = capsys.readouterr().err
    assert "checksum is wrong" in said and "`eegbook data bonn` tries again" in said
    with pytest.raises(InputError, match="z.zip"):
        load("bonn")


def test_bonn_downloads_once(server, tmp_path, monkeypatch, real):
    server.files = {file.name: file.read_bytes() for file in real("bonn").glob("?.zip")}
    if len(server.files) < 5:
        pytest.skip("needs the five zips")
    monkeypatch.setitem(_bonn.ZIPS, "z", (1, hashlib.sha256(server.files["z.zip"]).hexdigest()))
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    assert len(load("bonn")) == len(load("bonn")) == 500
    assert len(server.asked) == 5
