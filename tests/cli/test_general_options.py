import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import httpx


def test_the_version(home):
    assert home.ok("--version").out == f"nestor {version('nestor-aggregator')}\n"


def test_verbose_logs_each_request_and_no_secret(home, served):
    home.variables["KEY"] = "s3cret"
    home.configure(key_env="KEY")
    outcome = home.ok("-v", "harvest")
    assert len([line for line in outcome.err.splitlines() if line.startswith("GET ")]) == len(served.requests) > 3
    assert "s3cret" not in outcome.err
    assert home.ok("harvest").err == ""


def test_verbose_logs_the_portals_requests(home):
    with home.start("-v", "serve", "--port", "0") as process:
        try:
            httpx.get(process.stdout.readline().split()[-1] + "/help?x=1", trust_env=False)
        finally:
            process.terminate()
        assert "GET /help?x=1: 200" in process.communicate()[1]


def test_the_shell_completes_commands_and_providers(home):
    def completed(line):
        words = {"_NESTOR_COMPLETE": "complete_bash", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
        command = Path(sys.executable).with_name("nestor")
        return subprocess.check_output([command], env=home.environment | words, text=True).split()

    home.configure("harbour", "a.xml").configure("rossi", "b.xml")
    assert (completed("nestor har"), completed("nestor harvest ro")) == (["harvest"], ["rossi"])
