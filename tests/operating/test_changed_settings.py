"""Runs, readers and the portal obey nestor.toml as it is now."""

import httpx
import pytest

from aggregator import gate, relinking, serving
from aggregator.pipeline import Pipeline
from aggregator.services import Services, provider_lock
from aggregator.settings import ProviderSettings, Settings
from harvester import formats, linking
from harvester.store import Tree
from harvester.system.threads import in_thread
from tests.support.pauses import Pause
from tests.support.provider import dc
from tests.support.servers import wait_for


@pytest.fixture
def internal(home, provider):
    """Twelve records with an internal note each, which is published."""
    for n in range(12):
        record = dc(f"Record {n}", description="Confidential")
        provider.put(f"oai:test:{n}", record.replace("<dc:description>", '<dc:description audience="internal">'))
    home.configure(source=provider, include_internal=True).harvest()
    assert is_published(home)
    return provider


def is_published(home):
    """Read from the store, since a command would first take the notes out."""
    with home.services() as services, services.store.read() as connection:
        return any("Confidential" in str(branch.node.to_json()) for branch in Tree(connection).walk("p"))


def assert_gone(home):
    assert (home.ok("status", "--json").json, home.dump(), home.search("record")["total"]) == ([], [], 0)


@pytest.mark.parametrize("stage", ["run", "harvest", "retry", "link", "index", "relink"])
def test_a_removed_provider_is_not_brought_back(home, served, stage):
    with home.services() as services:
        pipeline = Pipeline(services)
        run = pipeline.harvest("p", label="run")
        if stage == "index":
            pipeline.link(run)
        home.ok("remove", "p", "--yes")
        {
            "run": lambda: pipeline.run(["p"]),
            "harvest": lambda: pipeline.harvest("p"),
            "retry": lambda: pipeline.harvest("p", label="run"),
            "link": lambda: pipeline.link(run),
            "index": lambda: pipeline.index([run]),
            "relink": lambda: pipeline.refresh(relink=True),
        }[stage]()
    assert_gone(home)


def test_a_run_that_waited_for_the_lock_sees_the_removal(home, served):
    with home.services() as services:
        with services.store.lock(provider_lock("p")):
            waiting = in_thread(lambda: Pipeline(services).harvest("p", patience=60))
            with pytest.raises(TimeoutError):
                waiting.result(0.5)
            (home.folder / "nestor.toml").write_text("")
        assert "was removed" in waiting.result().report.errors[0]
    assert served.requests == []
    assert_gone(home)


def test_an_old_run_leaves_a_new_provider_of_the_same_name_alone(home, served, make_provider):
    with home.services() as services:
        run = Pipeline(services).harvest("p")
        home.ok("remove", "p", "--yes")
        home.configure(source=make_provider().fill(2)).harvest()
        Pipeline(services).link(run)
    assert ("was removed" in run.report.errors[0], len(home.dump()), home.status()["state"]) == (True, 2, "ok")


def test_settings_that_a_program_made_need_no_file(tmp_path, provider):
    with Services(Settings(home=tmp_path, providers={"p": ProviderSettings(source=provider.fill(2).url)})) as services:
        [report] = Pipeline(services).run(["p"])
    assert (report.complete, report.indexed) == (True, 2)


@pytest.mark.parametrize("wanted", [True, False])
def test_a_run_links_with_the_setting_of_that_moment(home, internal, wanted):
    home.configure(include_internal=not wanted).ok("index")
    with home.services() as services:
        run = Pipeline(services).harvest("p")
        home.configure(include_internal=wanted)
        Pipeline(services).link(run)
    assert is_published(home) == wanted


def test_a_change_during_linking_is_followed(home, internal):
    with home.services() as services:
        Pipeline(services, watch=lambda name: lambda *_: home.configure(include_internal=False)).refresh(relink=True)
    assert not is_published(home)


def test_a_harvest_withdraws_after_its_next_page_and_then_goes_on(home, internal):
    seen = []

    def turn_off_and_look(asked):
        if asked.verb == "ListRecords":
            if asked.offset == 5:
                home.configure(include_internal=False)
            seen.append(is_published(home))

    internal.page_size, internal.fault = 1, turn_off_and_look
    report = home.harvest("--full")
    assert (seen[0], seen[-1], report["unchanged"], report["reconciled"]) == (True, False, 12, True)
    assert home.search("confidential")["total"] == 0


@pytest.mark.parametrize("command", ["dump", "show ID --json", "export ID", "search record --json"])
def test_a_reading_command_withdraws_first(home, internal, command):
    arguments = command.replace("ID", home.dump()[0]["id"]).split()
    assert "Confidential" in home.ok(*arguments).out
    home.configure(include_internal=False)
    assert "Confidential" not in home.ok(*arguments).out
    assert (home.search("confidential")["total"], home.search("record")["total"]) == (0, 12)


def test_a_reader_finishes_a_withdrawal_that_was_cut_off(home, internal, monkeypatch):
    def die(*_, **__):
        raise KeyboardInterrupt

    home.configure(include_internal=False)
    with monkeypatch.context() as patch:
        patch.setattr(linking.detection, "lay_out", die)
        home.run("index")
    assert is_published(home)
    assert "Confidential" not in home.ok("dump").out


def test_a_reader_links_again_once_after_the_mapping_has_changed(home, served, monkeypatch):
    home.harvest()
    monkeypatch.setattr(formats, "VERSION", formats.VERSION + 1)
    assert ["Linking p again" in home.ok("dump").err for _ in range(2)] == [True, False]
    home.ok("check")


def test_a_harvest_withdraws_while_its_provider_does_not_answer(home, internal):
    with Pause(internal) as pause:
        harvest = home.start("harvest", "--full")
        pause.wait()
        home.configure(include_internal=False)
        outcome = home.ok("dump")
        assert (outcome.out.count("\n"), "Confidential" in outcome.out, harvest.poll()) == (12, False, None)
    assert "12 unchanged" in harvest.communicate()[0]
    assert (harvest.returncode, is_published(home), home.status()["state"]) == (0, False, "ok")
    home.ok("check")


def test_a_reader_shows_nothing_while_another_process_keeps_it_from_withdrawing(home, internal, monkeypatch):
    monkeypatch.setattr(relinking, "READER_TIMEOUT", 0)
    with home.services() as services, services.store.lock(provider_lock("p")):
        home.configure(include_internal=False)
        outcome = home.run("dump")
    assert (outcome.status, outcome.out, "no longer public" in outcome.err) == (1, "", True)
    assert "stop that process" in outcome.err


def spoil_general_settings(home, *, keep_internal):
    text = (home.folder / "nestor.toml").read_text()
    home.save_settings(
        "site_name = Unquoted\n" + (text if keep_internal else text.replace("include_internal = true", ""))
    )


@pytest.mark.parametrize("keep_internal", [True, False])
def test_a_run_goes_on_after_a_typo_in_a_general_setting(home, internal, keep_internal):
    internal.fault = lambda asked: (
        spoil_general_settings(home, keep_internal=keep_internal) if asked.offset == 5 else None
    )
    outcome = home.ok("harvest", "--full")
    assert ("12 unchanged" in outcome.out, "last good settings" in outcome.err) == (True, True)
    (home.folder / "nestor.toml").write_text("")
    assert is_published(home) == keep_internal


@pytest.mark.parametrize("keep_internal", [True, False])
def test_a_running_portal_obeys_include_internal_beside_a_typo(home, internal, keep_internal):
    path = f"/records/{home.dump()[0]['id']}"
    with home.services() as services, serving.in_background(services) as url:
        spoil_general_settings(home, keep_internal=keep_internal)
        assert ("Confidential" in httpx.get(url + path, timeout=60).raise_for_status().text) == keep_internal


def test_a_running_portal_withdraws_before_its_next_answer(home, internal):
    path = f"/records/{home.dump()[0]['id']}"
    with home.services() as services, serving.in_background(services) as url, httpx.Client(base_url=url) as client:
        assert "Confidential" in client.get(path, timeout=60).text
        home.save_settings("not TOML")
        assert client.get(path, timeout=60).status_code == 200
        home.configure(include_internal=False)
        page = client.get(path, timeout=60)
        assert (page.status_code, "Confidential" in page.text) == (200, False)
        assert client.get("/api/search?q=confidential").json()["total"] == 0


def test_a_running_portal_refuses_while_it_cannot_withdraw(home, internal, monkeypatch):
    path = f"/records/{home.dump()[0]['id']}"
    monkeypatch.setattr(gate, "TIMEOUT", 0.5)
    with home.services() as services, serving.in_background(services) as url, httpx.Client(base_url=url) as client:
        with services.store.lock(provider_lock("p")):
            home.configure(include_internal=False)
            page = client.get(path)
            assert (page.status_code, "Retry-After" in page.headers) == (503, True)
            assert client.get("/healthz").status_code == 200
        wait_for(lambda: client.get(path).is_success, "the portal")
        assert "Confidential" not in client.get(path).text


@pytest.mark.parametrize("cut_before", [None, "[providers.p]", "sets", "maps", "[providers.q]"])
def test_settings_that_an_editor_is_saving_are_not_believed(home, monkeypatch, cut_before):
    home.configure(source="https://a.example/oai", sets=["maps"]).configure("q", "https://b.example/oai")
    path = home.folder / "nestor.toml"
    saved = "# Edited\n" + path.read_text()
    with home.services() as services:
        if cut_before:
            path.write_text(saved.partition(cut_before)[0])
        else:
            path.unlink()
        # The editor finishes while the reader waits.
        monkeypatch.setattr("aggregator.settings.saving.time.sleep", lambda _: path.write_text(saved))
        assert services.current_settings().providers == services.settings.providers


def test_a_command_waits_for_an_editor_that_has_emptied_the_settings(home, monkeypatch):
    path = home.configure(source="https://a.example/oai").folder / "nestor.toml"
    saved = path.read_text()
    path.write_text("")
    monkeypatch.setattr("aggregator.settings.saving.time.sleep", lambda _: path.write_text(saved))
    with home.services() as services:
        assert list(services.settings.providers) == ["p"]
