import select
import socket

import pytest

from bzxsim.wire import pitch
from tests.support import connect


class Listener:
    def __init__(self, sock):
        self.socket = sock

    def __call__(self):
        return pitch.unpack_block(self.socket.recv(2000))

    def so_far(self):
        """The packets that have come, but for heartbeats. On loopback, one has come as soon as it is sent."""
        blocks = []
        while select.select([self.socket], [], [], 0)[0]:
            blocks.append(self())
        return [block for block in blocks if block.messages]


@pytest.fixture
def listen(closing):
    def join(address):
        group, port = address.split(":")
        sock = closing(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind((group, int(port)))
        sock.setsockopt(
            socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(group) + socket.inet_aton("127.0.0.1")
        )
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        sock.settimeout(10)
        return Listener(sock)

    return join


@pytest.fixture
def soup(closing):
    def log_in(address, sequence, session=""):
        sock = closing(connect(address))
        sock.sendall(f"Luser  password  {session:>10}{sequence:>10}\n".encode())
        return closing(sock.makefile("rb"))

    return log_in
