"""The code of past releases, taken from git and run in processes of its own."""

import io
import json
import subprocess
import sys
import tarfile
from contextlib import contextmanager

import httpx

from tests.support.home import Home, Outcome
from tests.support.needs import ROOT
from tests.support.servers import UnavailableError, program

#: Each release's commit, oldest first. A line here puts a release under the tests in tests/promises.
RELEASES = {
    "0.1.0": "d8f3e5fd79823e4a710b452e2404b0b229b3e096",
}

# One process runs all of a home's commands, with the release's own `Home`, since each start takes a second.
_RUNNER = """
import json, os, pathlib, sys
import aggregator
from tests.support.home import Home

print(aggregator.__file__, flush=True)
home = Home(pathlib.Path(os.environ["NESTOR_HOME"]))
for arguments, stdin in map(json.loads, sys.stdin):
    print(json.dumps(vars(home.run(*arguments, stdin=stdin))), flush=True)
"""


def unpack(release, folder):
    """Write the release's files into the folder. Raises `UnavailableError` if the clone lacks its commit."""
    commit = RELEASES[release]
    done = subprocess.run([program("git"), "archive", commit], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise UnavailableError(
            f"release {release} is commit {commit[:7]}, which git does not find here ({done.stderr.decode().strip()}). "
            "A shallow clone needs `git fetch --unshallow`"
        )
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        # Python 3.11.3 and earlier have no filters.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


class ReleasedHome(Home):
    """A home whose commands are run by the code in another folder. Use it in a `with` block."""

    def __init__(self, code, home):
        super().__init__(home.folder, home.variables | {"PYTHONPATH": str(code)})
        self.code = code

    def __enter__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._runner = subprocess.Popen([sys.executable, "-c", _RUNNER], cwd=self.code, env=self.environment, **pipes)
        # Today's code is installed too. If that were run, every comparison with it would pass.
        imported = self._runner.stdout.readline()
        assert imported.startswith(str(self.code.resolve())), imported
        return self

    def __exit__(self, *_):
        self._runner.communicate()

    def start(self, *arguments, **options):
        return super().start(*map(str, arguments), cwd=self.code, **options)

    def run(self, *arguments, stdin=""):
        print(json.dumps([list(map(str, arguments)), stdin]), file=self._runner.stdin, flush=True)
        return Outcome(**json.loads(self._runner.stdout.readline()))

    @contextmanager
    def portal(self):
        """A client of the release's portal, which listens on loopback."""
        with self.start("serve", "--port", 0, stderr=None) as process:
            try:
                address = process.stdout.readline().split()[-1]
                with httpx.Client(base_url=address, trust_env=False, timeout=120) as client:
                    yield client
            finally:
                process.terminate()
