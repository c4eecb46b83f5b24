"""Real servers on loopback, each in a temporary folder."""

import os
import shutil
import signal
import socket
import ssl
import subprocess
import tempfile
import time
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

ELASTICSEARCH = "8.19.21"
_ARTIFACT = f"org.elasticsearch.distribution.integ-test-zip:elasticsearch:{ELASTICSEARCH}:zip"
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "nestor-tests"


class UnavailableError(Exception):
    pass


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=120, *, every=0.2):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if result := condition():
                return result
        time.sleep(every)
    raise TimeoutError(f"Waited {seconds} s for {what}.")


def program(name, *folders):
    found = shutil.which(name) or shutil.which(name, path=os.pathsep.join(map(str, folders)))
    if not found:
        raise UnavailableError(f"{name} is not installed")
    return found


@contextmanager
def running(command, log, *, stop=signal.SIGTERM, **options):
    with Path(log).open("ab") as output:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            process.send_signal(stop)
            process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _unprivileged(folder):
    """Elasticsearch and PostgreSQL refuse to run as root. Gives the options for `subprocess`."""
    if os.geteuid() != 0:
        return {"cwd": folder}
    subprocess.run(["chown", "-R", "65534:65534", folder], check=True)
    return {"cwd": folder, "user": 65534, "group": 65534, "extra_groups": []}


def _alive(process, log):
    if process.poll() is not None:
        raise UnavailableError(f"{process.args[0]} ended: {Path(log).read_text()[-800:]}")
    return True


def elasticsearch_archive():
    """Elastic's own slim build, fetched once with Maven."""
    archive = _CACHE / f"elasticsearch-{ELASTICSEARCH}.zip"
    if not archive.exists():
        _CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_CACHE) as folder:
            command = [
                program("mvn"),
                "-q",
                "-B",
                "dependency:copy",
                "-DoutputDirectory=.",
                f"-Dartifact={_ARTIFACT}",
            ]
            fetched = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if fetched.returncode:
                raise UnavailableError(f"Maven could not fetch Elasticsearch: {fetched.stdout[-300:]}")
            Path(folder, archive.name).rename(archive)
    return archive


@contextmanager
def elasticsearch(*, login=None):
    """Gives its URL and its CA file. With a `login` of user and password, it wants that and TLS."""
    java = os.environ.get("ES_JAVA_HOME") or str(Path(program("java")).resolve().parents[1])
    environment = os.environ | {"ES_JAVA_HOME": java, "ES_JAVA_OPTS": "-Xms1g -Xmx1g"}
    with tempfile.TemporaryDirectory(prefix="nestor-es-") as folder:
        with zipfile.ZipFile(elasticsearch_archive()) as archive:
            archive.extractall(folder)
        home = Path(folder, f"elasticsearch-{ELASTICSEARCH}")
        for script in (home / "bin").iterdir():
            script.chmod(0o755)
        options, port, log = _unprivileged(folder) | {"env": environment}, free_port(), Path(folder, "log")
        settings = {
            "discovery.type": "single-node",
            "network.host": "127.0.0.1",
            "http.host": "127.0.0.1",
            "http.port": port,
            "transport.port": free_port(),
            "cluster.routing.allocation.disk.threshold_enabled": "false",
        }
        ca_file = None
        if login:
            ca_file = _secure(home, login, settings, options)
        else:
            settings["xpack.security.enabled"] = "false"
        command = [home / "bin" / "elasticsearch", *(f"-E{key}={value}" for key, value in settings.items())]
        url = f"{'https' if login else 'http'}://127.0.0.1:{port}"
        verify = ssl.create_default_context(cafile=ca_file)
        with (
            running(command, log, stop=signal.SIGKILL, **options) as process,
            httpx.Client(auth=login, verify=verify, trust_env=False) as client,
        ):
            wait_for(
                lambda: _alive(process, log) and client.get(f"{url}/_cluster/health").is_success,
                "Elasticsearch",
            )
            yield url, ca_file


def _secure(home, login, settings, options):
    config = home / "config"
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", config / "http.key", "-out", config / "http.crt"]
    certificate = [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, *files]
    user = [home / "bin" / "elasticsearch-users", "useradd", login[0], "-p", login[1], "-r", "superuser"]
    for command in (certificate, user):
        subprocess.run(command, check=True, capture_output=True, **options)
    settings["xpack.security.autoconfiguration.enabled"] = "false"
    for key, value in (("enabled", "true"), ("key", "http.key"), ("certificate", "http.crt")):
        settings[f"xpack.security.http.ssl.{key}"] = value
    return str(config / "http.crt")


def postgresql_program(name):
    return program(name, *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))


@contextmanager
def postgresql():
    """Gives its URL, without a database's name."""
    initdb = Path(postgresql_program("initdb")).resolve()
    with tempfile.TemporaryDirectory(prefix="nestor-pg-") as folder:
        options, port, log = _unprivileged(folder), free_port(), Path(folder, "log")
        create = [
            initdb,
            "-D",
            "data",
            "-U",
            "nestor",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]
        subprocess.run(create, check=True, capture_output=True, **options)
        # No test cuts the power, so nothing is gained by waiting for the disk.
        command = [
            initdb.with_name("postgres"),
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(port),
            "-k",
            folder,
            "-F",
        ]
        ready = [initdb.with_name("pg_isready"), "-q", "-h", "127.0.0.1", "-p", str(port)]
        with running(command, log, stop=signal.SIGQUIT, **options) as process:
            wait_for(lambda: _alive(process, log) and subprocess.run(ready).returncode == 0, "PostgreSQL")
            yield f"postgresql://nestor@127.0.0.1:{port}"


@contextmanager
def redis():
    with tempfile.TemporaryDirectory(prefix="nestor-redis-") as folder:
        port, log = free_port(), Path(folder, "log")
        command = [program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
        with running(command, log, cwd=folder) as process:
            wait_for(lambda: _alive(process, log) and "Ready to accept" in log.read_text(), "Redis")
            yield f"redis://127.0.0.1:{port}/0"
