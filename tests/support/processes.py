"""Throwaway server processes on loopback."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

# Database servers refuse to run as root.
_NOBODY = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
_AS_OWNER = {"user": _NOBODY.pw_uid, "group": _NOBODY.pw_gid, "extra_groups": []} if _NOBODY else {}
_SERVERS = os.environ.get("DBSAMPLE_TEST_SERVERS")
_SERVERS = _SERVERS and Path(_SERVERS).absolute()  # before a test changes the working folder


class Unavailable(Exception):
    """This machine lacks a server."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {condition}")
        time.sleep(0.02)
    return result


def find_program(name):
    found = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin")
    if not found:
        raise Unavailable(f"{name} is not installed")
    return found


def conda_program(environment, name):
    """A program of one of the conda environments in the folder DBSAMPLE_TEST_SERVERS."""
    if not _SERVERS:
        raise Unavailable(f"{environment} is needed, and DBSAMPLE_TEST_SERVERS is not set")
    program = _SERVERS / environment / "bin" / name
    if not program.exists():
        raise Unavailable(f"{program} is not installed")
    return program


@contextmanager
def server_folder():
    """Root's own TMPDIR may be closed to the server's user."""
    with tempfile.TemporaryDirectory(prefix="dbsample-", dir="/tmp" if _NOBODY else None) as name:
        if _NOBODY:
            os.chown(name, _NOBODY.pw_uid, _NOBODY.pw_gid)
        yield Path(name)


def give_to_the_server(path):
    path.chmod(0o600)
    if _NOBODY:
        os.chown(path, _NOBODY.pw_uid, _NOBODY.pw_gid)


def set_up(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **_AS_OWNER)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


def feed(command, script):
    done = subprocess.run(command, input=script, capture_output=True)
    assert done.returncode == 0, done.stderr[:2000]


@contextmanager
def serving(command, folder, answers, stop, seconds=60):
    """Run a server until the block ends, and then send it the signal `stop`."""
    log = folder / "log"
    with log.open("wb") as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output, **_AS_OWNER)
    try:
        wait_until(lambda: process.poll() is not None or answers(), seconds)
        if process.poll() is not None:
            raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
        yield
    finally:
        process.send_signal(stop)
        process.wait(60)


def docker_answers():
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=10).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


@contextmanager
def container_port(container, port):
    """Start a testcontainers server, published on loopback only."""
    container.ports = {port: ("127.0.0.1", None)}
    with container:
        yield int(container.get_exposed_port(port))
