"""`bzxsim order` against a FIX port that has TLS."""

import subprocess

import pytest

from bzxsim import Exchange
from tests.support import lacking

ORDER = "order buy 100 ZVZZT 9.00"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds two self-signed certificates for the name localhost. The exchange has the first."""
    folder = tmp_path_factory.mktemp("tls")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
    for name in ("exchange", "other"):
        words = f"{request} -addext subjectAltName=DNS:localhost -keyout {name}.key -out {name}.pem".split()
        try:
            subprocess.run(words, cwd=folder, check=True, capture_output=True)
        except FileNotFoundError:
            lacking("openssl is not installed")
    (folder / "settings.toml").write_text('[tls]\ncertificate = "exchange.pem"\nkey = "exchange.key"')
    return folder


@pytest.fixture(scope="module")
def secured(folder):
    with Exchange(config=folder / "settings.toml") as exchange:
        yield exchange


@pytest.fixture
def order(typed, secured, folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda flags: typed(f"{ORDER} --api {secured.addresses['http']} {flags}")


@pytest.mark.parametrize("flags", ["--tls-ca exchange.pem --tls-name localhost", "--tls --tls-no-verify"])
def test_an_order_goes_over_tls(order, flags):
    ran = order(flags)
    assert (ran.status, ran.out.split()[:1], ran.err) == (0, ["accepted"], "")


def test_the_systems_authorities_are_trusted(order, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "exchange.pem")
    assert order("--tls-name localhost").out.startswith("accepted")


@pytest.mark.parametrize(
    ("flags", "cause", "cure"),
    [
        ("", "takes only TLS", "add --tls"),
        ("--tls", "signed certificate", "--tls-ca FILE"),
        ("--tls-ca other.pem --tls-name localhost", "is refused", "--tls-ca FILE"),
        ("--tls-ca exchange.pem", "not valid for '127.0.0.1'", "--tls-name NAME"),
        ("--tls-ca exchange.pem --tls-name elsewhere", "not valid for 'elsewhere'", "--tls-name NAME"),
        ("--tls-ca missing.pem", "cannot read missing.pem: No such file", "--tls-ca"),
        ("--tls-ca exchange.key", "holds no certificate", "--tls-ca"),
        ("--tls-ca exchange.pem --tls-name .x", "is not a host name", "--tls-name"),
        ("--tls-ca exchange.pem --tls-no-verify", "checks nothing", "--tls-ca"),
        ("--tls --boe", "the BOE port has no TLS", "leave out --boe"),
    ],
)
def test_each_failure_names_its_cause_and_cure(order, flags, cause, cure):
    ran = order(flags)
    assert (ran.status, ran.out, ran.err.count("\n")) == (1, "", 1)
    assert cause in ran.err
    assert cure in ran.err


def test_a_refused_logon_is_not_blamed_on_tls(order, typed):
    for ran in (order("--tls-no-verify --name " + "X" * 65), typed(f"{ORDER} --name " + "X" * 65)):
        assert "SenderCompID" in ran.err
        assert "TLS" not in ran.err


def test_tls_against_a_port_without_it(typed):
    ran = typed(f"{ORDER} --tls")
    assert ran.status == 1
    assert "does not answer TLS; leave out --tls" in ran.err
