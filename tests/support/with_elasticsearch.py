"""Runs a command with one Elasticsearch for all its tests, in place of one for each process that needs it."""

import os
import subprocess
import sys

from tests.support import servers

if __name__ == "__main__":
    with servers.elasticsearch() as (url, _):
        status = subprocess.call(sys.argv[1:], env=os.environ | {"NESTOR_TEST_ELASTICSEARCH_URL": url})
    sys.exit(status)
