import pytest

from aggregator import settings
from tests.cli.test_commands import assert_one_sentence

CLEAN = '# Genève\n[providers.p]\nsource = "/archives/é"\n'


def write(home, content):
    (home.folder / "nestor.toml").write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("é", "\\u00e9").encode("cp1252"),
    ],
)
def test_however_the_file_was_saved_it_reads_the_same_and_can_be_added_to(home, content):
    write(home, content)
    settings.add_provider(home.folder, "q", {"source": "/q"})
    assert {name: own.source for name, own in settings.load(home.folder).providers.items()} == {
        "p": "/archives/é",
        "q": "/q",
    }


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.encode("cp1252"), ["not UTF-8 at line 3"]),
        (CLEAN + 'shedule = "@daily"', ["providers.p.shedule", "'schedule'"]),
        (CLEAN.replace("source", "sorce"), ["providers.p.sorce", "'source'"]),
        (CLEAN.replace("providers", "provider"), ["provider", "'providers'"]),
        (CLEAN + 'structure = "ins-m"', ["providers.p.structure", "'insm'"]),
        (CLEAN + 'include_internal = "no"', ["include_internal", "boolean"]),
        (CLEAN + 'sets = "a"', ["sets", "list"]),
        (CLEAN + "timeout = -1", ["timeout", "greater than 0"]),
        (CLEAN + 'username = "me"', ["password_env"]),
        (CLEAN + "prefix = oai_dc", ["not valid TOML", "line 4"]),
        (CLEAN + CLEAN, ["[providers.p] twice"]),
        (CLEAN.replace("/archives/é", r"C:\Users\me"), ["single quotes"]),
        ("[providers.p]", ["providers.p.source is missing"]),
        ('[[providers]]\nsource = "x"', ["[providers.NAME]"]),
        ('elastic_url = "x"', ["elastic_url", "'elasticsearch_url'"]),
    ],
)
def test_a_bad_setting_is_named(home, content, words):
    write(home, content)
    (home.folder / "nestor.toml").chmod(0o640)
    assert_one_sentence(home.run("dump"), 2, *words)


def test_the_environment_wins_and_is_named_when_wrong(home):
    write(home, 'elasticsearch_index = "file"')
    assert settings.load(home.folder, {}).elasticsearch_index == "file"
    assert settings.load(home.folder, {"NESTOR_ELASTICSEARCH_INDEX": "env"}).elasticsearch_index == "env"
    home.variables["NESTOR_ELASTICSEARCH_URL"] = "user:s3cret@localhost:9200"
    outcome = home.run("dump")
    assert_one_sentence(outcome, 2, "NESTOR_ELASTICSEARCH_URL")
    assert "s3cret" not in outcome.err


@pytest.mark.parametrize("fault", ["sorce = 'x'", "source = unquoted"])
def test_one_providers_bad_setting_does_not_stop_the_others(home, served, fault):
    write(home, f"[providers.bad]\n{fault}\n" + (home.folder / "nestor.toml").read_text())
    outcome = home.run("harvest", "--json")
    assert outcome.status == 2
    assert {each["provider"]: (each["complete"], each["added"]) for each in outcome.json} == {
        "p": (True, 12),
        "bad": (False, 0),
    }
    assert home.status("bad")["state"] == "bad setting"
