"""Running the installed command."""

import fcntl
import os
import pty
import signal
import struct
import subprocess
import sys
import termios
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("dbsample"))
PROJECT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Outcome:
    code: int
    out: bytes
    err: str

    def ok(self):
        assert self.code == 0, self.err
        return self.out.decode(errors="surrogateescape")

    def fails(self, code, *phrases):
        """One message, with these phrases in it, and no data."""
        assert (self.code, self.out) == (code, b""), self.err
        assert self.err.count("error: ") >= 1
        assert "Traceback" not in self.err
        assert "bug in dbsample" not in self.err
        for phrase in phrases:
            assert phrase in self.err


def spawn(*arguments, **options):
    done = subprocess.run([COMMAND, *arguments], capture_output=True, timeout=120, **options)
    return Outcome(done.returncode, done.stdout, done.stderr.decode())


@contextmanager
def running(*arguments, **options):
    def heed_signals():
        """A suite that runs in the background or under nohup would pass on its ignoring them."""
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    usual = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "preexec_fn": heed_signals}
    with subprocess.Popen([COMMAND, *arguments], **{**usual, **options}) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process):
    out, err = process.communicate(timeout=60)
    return Outcome(process.returncode, out, err.decode())


def on_terminal(*arguments, columns=100, keyboard=False, **environment):
    """All that a terminal of this width receives."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, columns, 0, 0))
    env = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}
    received = b""
    own = {"stdin": theirs, "preexec_fn": lambda: os.login_tty(0)} if keyboard else {}
    with running(*arguments, stdout=theirs, stderr=theirs, env=env, **own) as process:
        os.close(theirs)
        with suppress(OSError):
            while data := os.read(ours, 65536):
                received += data
        process.wait(60)
    os.close(ours)
    return received.decode().replace("\r\n", "\n")
