"""From a wheel, outside the checkout: the demo, the Python API, and `nestor airflow` as seen in a browser."""

import signal
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

import httpx
import psutil
import pytest
from playwright.sync_api import expect

from tests.support.airflow import Api, need_airflow
from tests.support.archives import as_nsm, rossi
from tests.support.browser import chromium, keep_screenshot
from tests.support.needs import ROOT
from tests.support.provider import Reply
from tests.support.servers import free_port

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("airflow")]


@pytest.fixture(scope="module")
def nestor(tmp_path_factory):
    """The command of a new environment that has our wheel, and borrows the dependencies of this one."""
    folder = tmp_path_factory.mktemp("installed")
    with tempfile.TemporaryDirectory() as dist:
        subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", dist], cwd=ROOT, check=True)
        venv.create(folder, symlinks=True)
        install = ["--python", folder / "bin" / "python", "install", "-q", "--no-deps", *Path(dist).iterdir()]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    # A path in a .pth file is not searched for further .pth files, so the checkout stays out of reach.
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin" / "nestor"


@pytest.fixture(autouse=True)
def without_pythonpath(monkeypatch):
    """If it names the checkout, that would be run in place of the wheel."""
    monkeypatch.delenv("PYTHONPATH", raising=False)


def test_the_demo(nestor, home, tmp_path):
    environment = home.environment | {"TMPDIR": str(tmp_path)}
    demo = subprocess.run([nestor, "demo"], env=environment, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Rossi family papers › Letters" in demo.stdout
    assert subprocess.check_output([nestor, "dags"], cwd=tmp_path, text=True).startswith(str(nestor.parents[1]))


def test_the_python_api(nestor, home, provider, tmp_path):
    provider.publish(*as_nsm(rossi()))
    program = f"""
from aggregator import Aggregator
with Aggregator() as archives:
    archives.add("harbour", "{provider.url}")
    archives.harvest()
    node = archives.search("rossi 1943").hits[0].node
    print(archives.node(node.id).ancestors[0].title, len(archives.family(node.ancestors[0].id)))
"""
    command = [nestor.with_name("python"), "-c", program]
    assert subprocess.check_output(command, env=home.environment, cwd=tmp_path, text=True) == "Rossi papers 4\n"


def test_local_airflow(nestor, make_home, make_provider, tmp_path):
    need_airflow()
    home, good, failing = make_home(), make_provider(), make_provider()
    good.publish(*as_nsm(rossi()))
    good.put("oai:test:<script>alert(1)</script>", "")
    good.fault = lambda asked: good.answer(asked).replace("Wills", "Wills & deeds")
    failing.fill(12).fault = lambda asked: Reply(status=403) if asked.offset else None
    home.configure("rossi", good).configure("harbour", failing)
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = [nestor, "airflow", "--port", str(port)]
    with subprocess.Popen(command, env=home.environment, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            said = [process.stdout.readline().split()[-1] for _ in range(3)]
            assert said[:2] == [url, "admin"]
            api = Api(url, said[2])
            assert [api.finished_run(f"harvest_{name}")["state"] for name in ("rossi", "harbour")] == [
                "success",
                "failed",
            ]
            assert api.get(f"pools/nestor_host_{good.url.split('/')[2].replace(':', '_')}")["slots"] == 1
            assert httpx.get(f"{url}/nestor/").status_code == 401
            look_in_a_browser(url, said[2])
            started = psutil.Process(process.pid).children(recursive=True)
            listening = {c.laddr.ip for each in started for c in connections(each) if c.status == "LISTEN"}
            assert listening == {"127.0.0.1"}
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    assert [each for each in started if each.is_running() and each.status() != "zombie"] == []
    assert home.found("letters postcard") != []


def connections(process):
    try:
        return process.net_connections()
    except psutil.NoSuchProcess:
        return []


def look_in_a_browser(url, password):
    expect.set_options(timeout=60_000)
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 760})
        page.goto(url)
        page.locator("input[name=username]").fill("admin")
        page.locator("input[name=password]").fill(password)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("link", name="NESTOR", exact=True)).to_be_visible()
        page.goto(f"{url}/dag_runs")
        expect(page.get_by_role("row").filter(has_text="harvest_rossi")).to_contain_text("Success")
        expect(page.get_by_role("row").filter(has_text="harvest_harbour")).to_contain_text("Failed")
        keep_screenshot(page, "airflow-runs")
        page.get_by_role("link", name="NESTOR", exact=True).click()
        plugin = page.frame_locator("iframe")
        expect(plugin.locator("tbody", has_text="harbour")).to_contain_text("refuses access")
        for text in ("ok", "oai:test:<script>alert(1)</script>", "no metadata", "unescaped character"):
            expect(plugin.locator("tbody", has_text="rossi")).to_contain_text(text)
        expect(plugin.locator("svg circle")).to_have_count(2)
        keep_screenshot(page, "airflow-providers")


def test_a_port_in_use_gets_one_sentence(home, provider):
    need_airflow()
    with home.start("airflow", "--port", provider.url.split(":")[2].split("/")[0]) as process:
        [line] = process.communicate()[1].splitlines()
    assert (process.returncode, "Cannot listen" in line) == (1, True)
