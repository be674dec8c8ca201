"""Ending the process at once, when memory may be half changed. The journal is not, so nothing more is stored."""

import asyncio
import errno
import mmap
import os
from typing import Any, NoReturn

import structlog

from gateway.journal.frames import Damaged

log = structlog.get_logger()

EXIT_CODE = 70

_NO_MEMORY = (
    "out of memory, so the exchange has stopped; free some memory, or raise ulimit -v. "
    "A journal on disk is sound, and resumes with --data-dir. --in-memory holds all history until a reset"
)
_NO_MEMORY_LINE = f"bzxsim: {_NO_MEMORY}\n".encode()
_NO_LOG_LINE = b"bzxsim: an internal error, which could not be logged; restart with the same --data-dir\n"

# Address space that is given back to write the last log line with. It is never touched, so it takes no real memory.
_reserve = mmap.mmap(-1, 4 << 20)


def out_of_memory(error: BaseException | None) -> bool:
    """Whether memory ran out, also where a task group or code that failed in handling it has wrapped the error."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    if isinstance(error, BaseExceptionGroup) and any(map(out_of_memory, error.exceptions)):
        return True
    return out_of_memory(error.__context__)


def on_loop_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """The loop would log a callback that ran out of memory and go on, leaving its client waiting for ever."""
    if out_of_memory(context.get("exception")):
        die(context["exception"])
    loop.default_exception_handler(context)


def die(error: BaseException, command: object = None) -> NoReturn:
    """End the process, and say why if that can be done. `command` is the one that was being applied."""
    try:
        _reserve.close()
        if out_of_memory(error):
            log.critical(_NO_MEMORY)
        elif isinstance(error, OSError | Damaged):
            log.critical(
                "the journal cannot be read; check its disk, and restart with the same --data-dir", cause=error
            )
        else:
            details = {} if command is None else {"command": command}
            log.critical("internal error; restart with the same --data-dir", **details, exc_info=error)
    except MemoryError:
        os.write(2, _NO_MEMORY_LINE)
    except BaseException:
        os.write(2, _NO_MEMORY_LINE if isinstance(error, MemoryError) else _NO_LOG_LINE)
    finally:
        os._exit(EXIT_CODE)
