"""MLflow servers on loopback, which end with the block that starts them."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

from tests.runs.harness import wait_until
from tests.sweeps.browser import answers
from varexp.runs.tracking.client import server_environment


@contextmanager
def serving(process, port):
    try:
        wait_until(lambda: answers(port), process)
        yield
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def team_server(folder, port):
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    command += ["--backend-store-uri", "sqlite:///team.db", "--artifacts-destination", "artifacts"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return serving(
        subprocess.Popen(command, cwd=folder, env=server_environment(), start_new_session=True, **quiet), port
    )
