"""varexp ui"""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import click

from varexp.cli import options
from varexp.errors import InputError

_HOST = "127.0.0.1"


@click.command("ui")
@options.out
@click.option("--port", type=click.IntRange(1, 65535), default=5000, show_default=True)
def command(out: Path, port: int) -> None:
    """Serve the MLflow UI on this machine, and print the address of the latest sweep. Missing runs are sent first."""
    from varexp.runs.store import Store
    from varexp.runs.tracking.client import server_environment
    from varexp.runs.tracking.database import database_uri
    from varexp.runs.tracking.mirror import Mirror

    store = Store(out)
    if not store.folder.is_dir():
        raise InputError(f"There is no store in {out}. Run something first, or name its folder with --out.")
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise InputError(
            f"Port {port} can't be used: {os.strerror(error.errno or 0)}. Try --port {port + 1}."
        ) from None
    store.create()
    mirror = Mirror(store)
    if not mirror.finish():
        raise click.ClickException("The MLflow database can't be brought up to date.")
    address = f"http://{_HOST}:{port}/{mirror.page()}"
    arguments = ["--backend-store-uri", database_uri(store), "--host", _HOST, "--port", str(port), "--workers", "1"]
    serve = [sys.executable, "-m", "mlflow", "server", *arguments]
    with subprocess.Popen(serve, cwd=store.folder, env=server_environment(), stdout=sys.stderr) as server:
        stops: list[int] = []

        def stop(number: int, _: object) -> None:
            stops.append(number)
            server.send_signal(number)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, stop)
        while server.poll() is None and not _answers(port):
            time.sleep(0.2)
        if server.poll() is None:
            click.echo(address)
    if server.returncode and not stops:
        raise click.ClickException(f"MLflow's server ended with the status {server.returncode}.")


def _answers(port: int) -> bool:
    """The port is open some seconds before the server behind it has loaded."""
    from http.client import HTTPConnection, HTTPException

    try:
        with closing(HTTPConnection(_HOST, port, timeout=5)) as connection:
            connection.request("GET", "/health")
            return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
