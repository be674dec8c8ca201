"""`bzxsim review`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from bzxsim import api
from bzxsim.transcript import review_lines
from gateway.cli import names
from gateway.cli.arguments import Switch
from gateway.cli.remote import LOCAL, Remote
from gateway.errors import UserError
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange


def review(
    source: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    *,
    client: str | None = None,
    json: Switch = False,
    remote: Remote = LOCAL,
) -> int:
    """List what a client did wrong, as far as the wire shows.

    It reads the recent traffic of the running exchange, or a FIX log, and exits with 1 if it finds anything.

    Args:
        source: The name of a session, or a FIX log in any form that decode reads. Give - to read standard input. The
            default is every session.
        client: Review only this CompID in a log. The default is every party that sends orders.
        json: Print the review as JSON.
    """
    is_log = source is not None and _is_log(source)
    if source is not None and is_log:
        from gateway.testbench.log_review import review_log

        names.say_if_reading_the_keyboard(Path(source))
        answer = review_log(Path(source), client)
    elif source is not None and client is not None:
        raise UserError(f"there is no file {source}, and --client is for a log")
    else:
        answer = _review_sessions(client if source is None else source, remote)
    if json:
        print_json(answer)
    else:
        print(*review_lines(answer, numbered=is_log), sep="\n")
    return int(bool(answer.findings))


def _is_log(source: str) -> bool:
    try:
        return source == "-" or (Path(source).exists() and not Path(source).is_dir())
    except OSError:  # the name is too long for a file, or its folder cannot be read
        return False


def _review_sessions(typed: str | None, remote: Remote) -> api.Review:
    async def work(exchange: "AsyncExchange") -> api.Review:
        return await exchange.review(await names.session(exchange, typed))

    try:
        return remote.run(work)
    except UserError as error:
        if typed is None:
            raise
        raise UserError(f"there is no file {typed[:200]}, and {error}") from None
