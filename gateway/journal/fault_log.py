"""Logging faults that the exchange lives through, so that one which repeats does not fill the log."""

import traceback

import structlog

from gateway.journal.fatal import out_of_memory

log = structlog.get_logger()


def first_cause(error: BaseException) -> BaseException:
    return first_cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


class FaultLog:
    def __init__(self) -> None:
        self._logged: set[object] = set()

    def note(self, error: Exception, cost: str, **details: object) -> None:
        """Log an error once for each line of code that raises it. A lack of memory is raised again."""
        if out_of_memory(error):
            raise error
        cause = first_cause(error)
        lines = [(frame.f_code, line) for frame, line in traceback.walk_tb(cause.__traceback__)]
        if (key := (cost, type(cause), *lines[-1:])) not in self._logged:
            self._logged.add(key)
            log.error(f"internal error; {cost}. It is logged only once", **details, exc_info=error)
