"""Standard output, on which a reader that has gone is a `BrokenPipeError` on every system."""

import errno
from collections.abc import Callable
from typing import IO, Any


class Output:
    """Windows reports a closed pipe as EINVAL, which could not be told from other errors further up."""

    def __init__(self, stream: IO[Any]) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._stream, name)
        return Output(found) if name == "buffer" else found

    def write(self, data: Any) -> Any:
        return _piped(self._stream.write, data)

    def writelines(self, lines: Any) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        _piped(self._stream.flush)


def _piped(call: Callable[..., Any], *arguments: object) -> Any:
    try:
        return call(*arguments)
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, "the reader has closed the pipe") from None
        raise
