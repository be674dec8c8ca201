"""`bzxsim order` against a FIX port that has TLS."""

import subprocess

import pytest

from bzxsim import Exchange
from gateway.errors import UserError
from gateway.hosting.network import tls_context
from gateway.settings.loading import load_settings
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
        ("--tls-key other.key", "needs --tls-cert", "--tls-key"),
        ("--tls-cert other.pem", "its unencrypted key", "--tls-cert"),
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


@pytest.fixture(scope="module")
def exclusive(folder):
    """An exchange whose authority is `other`, which has signed `client`."""
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=client"
    words = f"{request} -CA other.pem -CAkey other.key -keyout client.key -out client.pem".split()
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    (folder / "exclusive.toml").write_text((folder / "settings.toml").read_text() + '\nclient_ca = "other.pem"')
    with Exchange(config=folder / "exclusive.toml") as exchange:
        yield exchange


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--tls-cert client.pem --tls-key client.key", None),
        ("", "the client sent none"),
        ("--tls-cert exchange.pem --tls-key exchange.key", "this one is refused: self-signed certificate"),
    ],
)
def test_only_a_client_with_a_certificate_from_the_authority_gets_in(
    typed, exclusive, folder, monkeypatch, flags, cause
):
    monkeypatch.chdir(folder)
    ran = typed(f"{ORDER} --api {exclusive.addresses['http']} --tls-no-verify {flags}")
    if cause is None:
        assert ran.out.startswith("accepted")
    else:
        assert (ran.status, cause in ran.err, "--tls-cert FILE" in ran.err) == (1, True, True), ran.err
        assert cause in exclusive.sessions().refused[-1].reason


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ('client_ca = "other.pem"', "tls.client_ca needs tls.certificate"),
        ('certificate = "exchange.pem"\nkey = "exchange.key"\nclient_ca = "no.pem"', "no.pem: No such file"),
        ('certificate = "exchange.pem"\nkey = "exchange.key"\nclient_ca = "other.key"', "holds no certificate"),
    ],
)
def test_a_bad_authority_is_named(folder, settings, error):
    (folder / "bad.toml").write_text(f"[tls]\n{settings}")
    with pytest.raises(UserError, match=error):
        tls_context(load_settings(folder / "bad.toml"))
