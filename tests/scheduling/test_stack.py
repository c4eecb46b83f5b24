"""docker-compose.yml: checked as a file, and its topology run as plain processes with its own variables."""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil
import pytest
import yaml

from tests.conftest import fresh_database
from tests.support.airflow import Api, need_airflow
from tests.support.archives import as_insm, as_nsm, rossi, unit
from tests.support.home import Home, path_of
from tests.support.needs import ROOT
from tests.support.provider import Reply
from tests.support.servers import free_port, running, wait_for

COMPOSE = ROOT / "docker-compose.yml"


def services(text=None):
    return yaml.safe_load(text or COMPOSE.read_text())["services"]


def test_the_file_keeps_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    assert subprocess.run(check).returncode == 0


@pytest.mark.parametrize("name", services())
def test_each_service_is_pinned_checked_unprivileged_and_on_loopback(name):
    service = services()[name]
    image = service.get("image") or (ROOT / "Dockerfile").read_text().split()[1]
    assert re.search(r":\d+\.\d+", image)
    assert service["user"] not in ("root", "0")
    assert "healthcheck" in service or service["restart"] == "no"
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    assert service.get("depends_on", {}).keys() <= services().keys()


def test_no_secret_has_a_default():
    used = re.findall(r"(?<!\$)\$\{(\w+)(:\?)?", COMPOSE.read_text())
    assert set(used) == {(name, ":?") for name in re.findall(r"(?m)^(\w+)=$", (ROOT / ".env.example").read_text())}


class Stack(ExitStack):
    """Each service gets folders of its own, so that they share only the servers, and the logs as in the file."""

    def __init__(self, folder, settings, addresses):
        super().__init__()
        self.folder, self.settings = folder, settings
        made = subprocess.check_output([sys.executable, ROOT / "deploy" / "make_env.py"], text=True)
        self.secrets = dict(line.split("=", 1) for line in made.splitlines())
        text = COMPOSE.read_text()
        for pattern, address in addresses.items():
            text, found = re.subn(pattern, address, text)
            assert found, pattern
        self.services = services(re.sub(r"\$\{(\w+):\?[^}]*}", lambda m: self.secrets[m[1]], text).replace("$$", "$"))

    def start(self, service, copy="", **overrides):
        own = self.folder / f"{service}{copy}"
        home = Home(own / "config")
        (home.folder / "nestor.toml").write_text(self.settings)
        variables = (
            self.services[service]["environment"]
            | overrides
            | {
                "AIRFLOW_HOME": str(own),
                "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "dags"),
                "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(own / "passwords.json"),
                "AIRFLOW__LOGGING__BASE_LOG_FOLDER": str(self.folder / "logs"),
                "AIRFLOW__API__HOST": "127.0.0.1",
                "HOSTNAME": own.name,
                "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            }
        )
        command = [*self.services[service]["entrypoint"], *self.services[service]["command"]]
        process = self.enter_context(running(command, own / "log", env=home.environment | variables, cwd=own))
        self.callback(kill_tree, process)
        return process


def kill_tree(process):
    with suppress(psutil.NoSuchProcess):
        for each in (
            [top := psutil.Process(process.pid), *top.children(recursive=True)] if process.poll() is None else []
        ):
            with suppress(psutil.NoSuchProcess):
                each.send_signal(signal.SIGKILL)


def talks_to(process, port):
    for each in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if any(c.raddr and c.raddr.port == port for c in each.net_connections()):
                return True
    return False


@pytest.mark.stack
def test_two_workers_harvest_three_providers_although_one_fails_and_a_worker_is_killed(
    make_home, make_provider, postgresql_url, redis_url, tmp_path
):
    need_airflow()
    home = make_home("elasticsearch", "postgresql")
    large = unit("Harbour", *(unit(f"Series {n}", *(f"File {n}.{m}" for m in range(20))) for n in range(10)))
    small, slow, failing = make_provider(), make_provider(page_size=20), make_provider()
    small.publish(*as_nsm(rossi()))
    slow.publish(*as_insm(large))
    failing.fault = lambda asked: Reply(status=500)
    half_way, killed = threading.Event(), threading.Event()

    def hang_half_way(asked):
        if asked.offset == 100:
            half_way.set()
            killed.wait(280)

    slow.fault = hang_half_way
    home.general = {"task_retries": 1, "task_retry_seconds": 1}
    home.configure("small", small).configure("slow", slow).configure("failing", failing)
    port, search_url = free_port(), home.variables["NESTOR_ELASTICSEARCH_URL"]
    alias = home.variables["NESTOR_ELASTICSEARCH_INDEX"]

    with fresh_database(postgresql_url) as airflow_database:
        addresses = {
            r"postgresql://nestor:.*@postgres:5432/nestor": home.variables["NESTOR_DATABASE_URL"],
            r"://nestor:.*@postgres:5432/airflow": "://" + airflow_database.partition("://")[2],
            r"redis://.*@redis:6379/0": redis_url,
            r"http://elasticsearch:9200": f"{search_url}\n  NESTOR_ELASTICSEARCH_INDEX: {alias}",
            r"api-server:8080": f"127.0.0.1:{port}",
            r"8080": str(port),
            r'(?<=HEARTBEAT_TIMEOUT: )"90"': '"25"',
        }
        with Stack(tmp_path, (home.folder / "nestor.toml").read_text(), addresses) as stack:
            assert stack.start("migrate").wait() == 0
            stack.start("api-server")
            workers = [stack.start("worker", n) for n in (1, 2)]
            stack.start("dag-processor")
            api = Api(f"http://127.0.0.1:{port}", stack.secrets["NESTOR_AIRFLOW_PASSWORD"])
            stack.start("scheduler")
            wait_for(half_way.is_set, "the slow harvest", 240)
            # A task that the victim had taken and not yet begun would stay queued for Airflow's ten minutes.
            for name in ("small", "failing"):
                api.finished_run(f"harvest_{name}")
            [victim] = [each for each in workers if talks_to(each, int(slow.url.split(":")[2].split("/")[0]))]
            kill_tree(victim)
            killed.set()
            runs = {name: api.finished_run(f"harvest_{name}") for name in home.providers}
            assert {name: run["state"] for name, run in runs.items()} == {
                "small": "success",
                "slow": "success",
                "failing": "failed",
            }
            assert api.tasks(runs["slow"])["harvest"]["try_number"] == 2

    assert [asked.offset for asked in slow.asked("ListRecords")].count(0) == 1
    hits = httpx.get(f"{search_url}/{alias}/_search?size=1000").json()["hits"]["hits"]
    assert sorted(path_of(hit["_source"]) for hit in hits) == sorted(rossi().paths() + large.paths())
    assert home.status("slow")["runs"][0]["added"] == len(large.paths())
    assert not list(tmp_path.glob("*/config/nestor.db"))
    home.ok("check")
