"""A reader that goes away ends a command quietly. Windows reports that as EINVAL, and other systems as EPIPE."""

import errno
import io
import os

import pytest


class ClosedPipe(io.FileIO):
    number = errno.EPIPE

    def write(self, data):
        if self.number:
            number, self.number = self.number, 0
            raise OSError(number, os.strerror(number))
        return len(data)


@pytest.mark.parametrize("number", [errno.EINVAL, errno.EPIPE])
@pytest.mark.parametrize("line", ["decode short.log", "decode long.log", "status", "book ZVZZT", "export orders"])
def test_a_closed_pipe(typed, tmp_path, monkeypatch, number, line):
    message = "8=FIX.4.2|9=5|35=0|10=161|\n"
    (tmp_path / "short.log").write_text(message)
    (tmp_path / "long.log").write_text(message * 1000)
    pipe = ClosedPipe(tmp_path / "out", "w")
    pipe.number = number
    with io.TextIOWrapper(io.BufferedWriter(pipe)) as output, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", output)
        ran = typed(line)
        assert (pipe.number, ran.err) == (0, "")
