"""Loopback listeners: one that stays silent, and a relay in front of a real server."""

import socket
import threading
from contextlib import contextmanager, suppress


@contextmanager
def silent_port():
    """A port that takes connections and never answers, as an unreachable host does not."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


class Relay:
    """Passes bytes to and from a server, counting them and the client's turns."""

    def __init__(self, server_port, rewrite=bytes):
        self._server_port, self._rewrite = server_port, rewrite
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self._answered = True
        self.port = self._listener.getsockname()[1]
        self.round_trips = self.bytes_received = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.cut()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        for each in [self._listener, *self._sockets]:
            each.close()

    def cut(self):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                server = socket.create_connection(("127.0.0.1", self._server_port))
                self._sockets += [client, server]
                for ends in [(client, server, True), (server, client, False)]:
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pass, args=ends, daemon=True).start()

    def _pass(self, reader, writer, from_client):
        with suppress(OSError):
            while data := reader.recv(1 << 20):
                self.round_trips += from_client and self._answered
                self.bytes_received += 0 if from_client else len(data)
                self._answered = not from_client
                writer.sendall(self._rewrite(data) if from_client else data)
            writer.shutdown(socket.SHUT_WR)
