"""What `add` makes of certificates, pasted requests and holders."""

import ssl
import subprocess

import pytest

from aggregator import Aggregator
from tests.cli.test_commands import assert_one_sentence, written
from tests.support import servers
from tests.support.needs import lacking


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """A root, an intermediate authority, and two servers' certificates from that."""
    folder = tmp_path_factory.mktemp("certificates")
    try:
        openssl = servers.program("openssl")
    except servers.UnavailableError as error:
        lacking(str(error))
    for name, issuer, address in (
        ("root", None, None),
        ("middle", "root", None),
        ("server", "middle", "127.0.0.1"),
        ("stranger", "middle", "127.0.0.2"),
    ):
        command = f"req -x509 -newkey ed25519 -nodes -subj /CN={name} -keyout {name}.key -out {name}.pem"
        command += f" -CA {issuer}.pem -CAkey {issuer}.key" if issuer else ""
        command += f" -addext subjectAltName=IP:{address}" if address else " -addext keyUsage=keyCertSign"
        subprocess.run([openssl, *command.split()], cwd=folder, check=True, capture_output=True)
    (folder / "middle.der").write_bytes(ssl.PEM_cert_to_DER_cert((folder / "middle.pem").read_text()))
    return folder


@pytest.fixture
def secured(make_provider, certificates):
    def make(name="server"):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificates / f"{name}.pem", certificates / f"{name}.key")
        return make_provider(tls=context).fill(1)

    return make


@pytest.mark.parametrize(("name", "is_in_home"), [("middle.pem", False), ("middle.der", True)])
def test_a_ca_file_counts_for_its_provider_alone_and_from_any_folder(
    home, secured, certificates, monkeypatch, name, is_in_home
):
    (home.folder / name).write_bytes((certificates / name).read_bytes())
    monkeypatch.chdir(home.folder if is_in_home else certificates)
    home.ok("add", "p", (url := secured().url), "--ca-file", name)
    assert written(home)["p"]["ca_file"] == (name if is_in_home else str(certificates / name))
    monkeypatch.chdir("/")
    assert home.harvest("--no-index")["added"] == 1
    assert_one_sentence(home.run("add", "q", url), 1, "`--ca-file`")


@pytest.mark.parametrize(
    ("server", "ca_file", "status", "words"),
    [
        ("server", "root.pem", 1, "are not in"),
        ("stranger", "middle.pem", 1, "mismatch"),
        ("server", "root.key", 1, "holds no certificate"),
        ("server", "none.pem", 2, "no file"),
    ],
)
def test_a_ca_file_never_switches_verification_off(home, secured, certificates, server, ca_file, status, words):
    provider = secured(server)
    assert_one_sentence(home.run("add", "p", provider.url, "--ca-file", certificates / ca_file), status, words)
    assert provider.requests == []


@pytest.mark.parametrize(
    ("query", "options", "prefix", "sets"),
    [
        ("verb=ListRecords&metadataPrefix=oai_dc&set=a%3Ab", [], "oai_dc", ["a:b"]),
        ("verb=ListRecords&amp;set=a:b#top", [], "oai_ead", ["a:b"]),
        ("set=a:b&metadataPrefix=oai_ead", ["--set", "a", "--prefix", "oai_dc"], "oai_dc", ["a"]),
    ],
)
def test_a_pasted_request_chooses_set_and_format(home, provider, query, options, prefix, sets):
    provider.fill(1, sets=["a:b"]).prefixes.append("oai_ead")
    outcome = home.ok("add", "p", f"{provider.url}?{query}", *options)
    assert written(home)["p"] == {"source": provider.url, "schedule": "@daily", "prefix": prefix, "sets": sets}
    assert ("since the address names it" in outcome.err) == (not options)


def test_a_set_in_a_source_written_by_hand_gets_a_warning(home, served):
    report = home.configure(source=f"{served.url}?set=maps").harvest("--no-index")
    assert (report["added"], "the setting `sets`" in report["warnings"][0]) == (12, True)


def test_add_says_whose_name_will_stand_for_the_holder_unless_one_is_given(home, provider):
    assert "so 'Test archive' will be shown" in home.ok("add", "p", provider.fill(1).url).err
    assert home.ok("add", "q", provider.url, "--holder", "Town archive").err == ""
    with Aggregator(home.folder, environ=home.variables) as archives:
        archives.add("r", provider.url, holder={"name": "Library", "email": "desk@library.example"})
        archives.harvest(index=False)
    assert [node["holder"]["name"] for node in home.dump()] == ["Test archive", "Town archive", "Library"]
