"""What a failure costs, and what the user is told to do."""

import json
import re
import shutil
import socket
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import requests

from revenue_index.prices.fetch.http import connection_failure
from tests.helpers import write
from tests.stand_in import DOWN, StandIn

DAY = "2025-11-03"


def test_a_404_for_a_week_that_smard_lists_is_a_failure(fetch, server, has):
    server.script["smard"] = lambda path: None if "index" in path else (404, "")
    report = fetch(DAY, DAY, da_sources=["smard"])
    (notice,) = report.notices
    assert (report.failed, notice.code, notice.days) == (True, "source_failed", (DAY,))
    assert "HTTP 404" in notice.problem
    assert (fetch(DAY, DAY).failed, has("da", 1)) == (False, True)


def test_a_reply_that_cannot_be_read_has_the_readers_notice_as_its_cause(fetch, server):
    server.script["regelleistung"] = (200, "<html>")
    report = fetch(DAY, DAY, "fcr")
    (notice,) = report.notices
    assert (notice.code, notice.places, notice.days) == ("bad_reply", ("regelleistung.net",), (DAY,))
    assert [cause.code for cause in notice.causes] == ["not_a_workbook"]
    assert report.problems == [f"fcr, {DAY}: regelleistung.net: the reply is not kept: it is not a workbook."]


def test_a_week_that_smard_does_not_list_is_only_missing(fetch, server):
    server.last_day = "2025-11-02"
    report = fetch(DAY, DAY, da_sources=["smard"])
    assert (report.failed, len(report.missing), len(server.requests)) == (False, 1, 1)


@pytest.mark.parametrize("bad_day", ["2025-11-01", "2025-11-13", "2025-11-28"])
def test_a_day_that_fails_every_span_around_it_costs_only_that_day(fetch, server, has, bad_day):
    def reply(path):
        first, last = re.findall(r"2025-11-\d\d", path)
        return (500, "") if first <= bad_day <= last else None

    server.script["energy_charts"] = reply
    report = fetch("2025-11-01", "2025-11-28", da_sources=["energy_charts"], retries=0)
    assert (list(map(str, report.missing)), report.failed, has("da", 27)) == ([bad_day], True, True)


@pytest.mark.parametrize(("reply", "requests_made"), [(DOWN, 5), ((429, ""), 1)])
def test_a_source_that_is_down_is_soon_left_alone(fetch, server, reply, requests_made):
    server.script["regelleistung"] = reply
    report = fetch("2025-01-01", DAY, "fcr", retries=0)
    assert (report.failed, report.needs_action, len(server.requests)) == (True, False, requests_made)
    outage = report.notices[-1]
    assert (outage.code, outage.zone, outage.market) == ("source_outage", "DE-LU", "fcr")
    assert "outage at regelleistung.net" in report.problems[-1]


@pytest.mark.parametrize("blocked", [["replace"], ["replace", "open"]], ids=["for writing", "for reading too"])
def test_a_locked_download_is_named_and_costs_only_its_month(fetch, cli, server, tmp_path, has, monkeypatch, blocked):
    fetch(DAY, DAY)
    locked = tmp_path / "data/da/fetched-2025-11.csv"

    def refusing(method):
        def call(*arguments, **options):
            if locked in arguments:
                raise PermissionError(13, "used by another process")
            return method(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in blocked:
            patch.setattr(Path, name, refusing(getattr(Path, name)))
        config, span = server.config(tmp_path / "s.toml"), ["--from", "2025-10-31", "--to", DAY]
        code, _, err = cli("fetch", "--data", tmp_path / "data", "--config", config, *span)
    assert (code, has("da", 2), has("fcr", 4), has("afrr", 4)) == (1, True, True, True)
    assert f"{locked} cannot be written (used by another process). Close it" in " ".join(err.split())
    assert "error: da could not be completed" in err


def test_a_file_in_place_of_a_market_folder_stops_no_other_market(fetch, tmp_path):
    write(tmp_path / "data/da", "")
    da, fcr = fetch(DAY, DAY, ["da", "fcr"])
    assert (da.failed, len(da.new), fcr.failed, len(fcr.new)) == (True, 0, False, 1)


@pytest.fixture
def attempts(monkeypatch):
    """The requests that were begun, whether or not they reached a server."""
    begun, send = [], requests.Session.send
    monkeypatch.setattr(requests.Session, "send", lambda *args, **more: begun.append(args[1]) or send(*args, **more))
    return begun


@pytest.fixture
def run(cli, server, tmp_path):
    def fetch_from(url):
        config = server.config(tmp_path / "s.toml", regelleistung_url=url, retries=3)
        span = ["--from", "2025-11-01", "--to", DAY]
        code, _, err = cli("fetch", "--data", tmp_path / "data", "--config", config, "--market", "fcr", *span)
        return code, " ".join(err.split())

    return fetch_from


def test_an_untrusted_certificate_gives_a_remedy_that_works(run, attempts, tmp_path, monkeypatch):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=stand-in -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with StandIn(tls) as secure:
        code, err = run(secure.url)
        assert (code, len(attempts)) == (1, 1)
        assert "is not trusted" in err
        assert "set REQUESTS_CA_BUNDLE" in err
        assert not any(words in err for words in ("outage", "again later"))
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "mistyped.pem"))
        assert "trusted certificates cannot be read" in run(secure.url)[1]
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        assert run(secure.url)[0] == 0


@pytest.mark.parametrize(
    ("reason", "words"), [("certificate has expired", "clock"), ("Hostname mismatch", "for another server")]
)
def test_other_faults_of_a_certificate_have_their_own_remedy(reason, words):
    error = requests.exceptions.SSLError(f"/api?securityToken=SECRET: certificate verify failed: {reason}")
    message = str(connection_failure(error, "host"))
    assert (words in message, "SECRET" in message) == (True, False)


@pytest.fixture
def proxy(monkeypatch):
    """A loopback proxy that forwards nothing, and answers everything with its `status`."""

    class Refusing(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(self.server.status)

        do_CONNECT = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Refusing) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        for name in ("http_proxy", "https_proxy"):
            monkeypatch.setenv(name, f"http://user:PASSWORD@127.0.0.1:{running.server_port}")
        yield running
        running.shutdown()


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("status", [403, 407])
def test_a_proxys_refusal_gives_its_remedy_at_once(run, server, proxy, attempts, scheme, status):
    proxy.status = status
    code, err = run(server.url.replace("http", scheme))
    assert (code, len(attempts)) == (1, 1)
    assert f"with HTTP {status}. Check its address, user and password in HTTPS_PROXY" in err
    assert not any(words in err for words in ("outage", "again later", "PASSWORD"))


def test_a_proxy_that_cannot_reach_the_server_is_an_outage(run, server, proxy, attempts):
    proxy.status = 502
    code, err = run(server.url.replace("http", "https"))
    assert (code, len(attempts), "run it again later" in err) == (1, 4, True)


def test_a_server_that_takes_no_connection_is_asked_for_one_day_only(run, attempts):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        code, err = run(f"http://127.0.0.1:{closed.getsockname()[1]}")
    assert (code, len(attempts), "outage at" in err) == (1, 4, True)


def test_a_deprecated_service_gives_its_prices_and_a_warning(fetch, server, has):
    prices = server.prices["da"].loc[DAY]
    reply = {"unix_seconds": [int(at.timestamp()) for at in prices.index], "price": list(prices), "deprecated": True}
    server.script["energy_charts"] = (200, json.dumps(reply))
    report = fetch(DAY, DAY, da_sources=["energy_charts"])
    assert (report.failed, has("da", 1), report.notices[0].code) == (False, True, "deprecated")
