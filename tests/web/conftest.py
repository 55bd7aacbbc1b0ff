import os
import re
import signal
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def scratch(tmp_path_factory):
    """The server's working folder and its folder for temporary files."""
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def address(scratch):
    """The real command, on a free port of the loopback interface."""
    arguments = [sys.executable, "-m", "vaxfield", "serve", "--port", "0"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(arguments, cwd=scratch, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGTERM)
