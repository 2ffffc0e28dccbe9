"""A real stack: the demo's server, worker, Postgres, Redis and Temporal, in a home of their own."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from barkeep_client import Barkeep

ROOT = Path(__file__).resolve().parents[3]
MAIN = ROOT / "dist/bundle/cli/main.js"
PATIENCE_SECONDS = 300

# What finds programs and packages. Keys and servers in the developer's shell stay out.
INHERITED = re.compile(
    r"PATH|HOME|XDG_CACHE_HOME|BARKEEP_(CACHE_DIR|\w+_BIN)|PIP_\w+|\w+_PROXY|SSL_CERT_FILE", re.I
)


@dataclass
class Stack:
    env: dict

    def cli(self, *args):
        done = subprocess.run(
            ["node", MAIN, *args, "--sandbox"],
            env=self.env,
            cwd=self.env["BARKEEP_HOME"],
            text=True,
            capture_output=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def service(self, name):
        return json.loads(self.cli("status", "--show-secrets", "--format", "json"))["services"][name]["url"]


@pytest.fixture(scope="module")
def stack():
    home = Path(tempfile.mkdtemp(prefix="barkeep-python-"))
    # Under root, Postgres runs as another user.
    home.chmod(0o755)
    env = {name: value for name, value in os.environ.items() if INHERITED.fullmatch(name)}
    env |= {"BARKEEP_HOME": str(home), "BARKEEP_PORT": "0", "BARKEEP_SCHEDULES": "false"}
    log = home / "up.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            ["node", MAIN, "up", "--sandbox"], env=env, cwd=home, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not re.search(r"^Complete: ", log.read_text(), re.M):
            assert server.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield Stack(env)
    finally:
        server.send_signal(signal.SIGINT)
        server.wait(PATIENCE_SECONDS)
        shutil.rmtree(home, ignore_errors=True)


@pytest.fixture
def barkeep(stack, monkeypatch):
    monkeypatch.setenv("BARKEEP_HOME", stack.env["BARKEEP_HOME"])
    monkeypatch.delenv("BARKEEP_URL", raising=False)
    return Barkeep()
