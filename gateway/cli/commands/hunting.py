"""`bzxsim hunt`."""

import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from bzxsim.hunting import Move, Port
from gateway.cli import names
from gateway.cli.arguments import Switch, Verbatim, read_each
from gateway.cli.preloading import preload_structlog
from gateway.errors import UserError
from gateway.settings.model import CONFIG
from gateway.testbench.json_output import print_json

_FOUND, _CANNOT_RUN, _INTERRUPTED = 1, 2, 130


def hunt(
    *command: Verbatim,
    rounds: int = 200,
    seed: int = 0,
    without: Annotated[list[Move] | None, Parameter(converter=read_each, negative="")] = None,
    port: Port | None = None,
    dialect: str | None = None,
    config: Path | None = None,
    symbols: Path | None = None,
    rules: str | None = None,
    wire: str | None = None,
    order_states: str | None = None,
    settle: float = 1,
    timeout: float = 10,
    save: Path | None = None,
    replay: Path | None = None,
    junit: Path | None = None,
    json: Switch = False,
    example: Switch = False,
    attached: Annotated[Switch, Parameter(show=False)] = False,
) -> int:
    """Find your client's bugs, by playing awkward rounds against it and checking what it then believes.

    The command is a driver: a small program around your client, which answers requests in lines of JSON. The hunt
    starts an exchange of its own. It exits with 1 if it finds something, and with 2 if the driver cannot be run.

    Args:
        command: The driver and its arguments, after --.
        rounds: How many rounds to play.
        seed: The seed of the rounds, so that a hunt can be repeated.
        without: Leave this move out. It may be given several times.
        port: The port that the client speaks. The default is fix_plain.
        dialect: Speak this dialect on the plain FIX port. It is broker, or one from the settings file.
        config: Read settings from this TOML file. Its first account is the model for every round's sender.
        symbols: Trade the first two stocks of this CSV file, in place of ACME and ZVZZT.
        rules: The edition of the rules, which is 2011, 2012, 2014, 2016 or 2026. The default is 2016.
        wire: The message formats, which are those of 2016 or of 2026.
        order_states: The order states of the plain FIX port, which are bats, the default, or standard.
        settle: How many seconds the client may take to book what it has been told.
        timeout: How many seconds the driver may take to answer, and the client to log on or to catch up.
        save: Write each finding to a file in this folder.
        replay: Play the steps of this saved finding, with the flags that it was found under.
        junit: Write the findings to this file as JUnit XML.
        json: Print the result as one object of JSON.
        example: Hunt in our Python example, which has a planted bug, in place of a command.
        attached: The driver is the process that holds our standard input and output.
    """
    preload_structlog()
    from gateway.testbench.checks import write_junit
    from gateway.testbench.hunting import running, saved
    from gateway.testbench.hunting.patience import Patience

    try:
        if example == bool(command) and not attached:
            raise UserError("name your driver after --, as in bzxsim hunt -- python driver.py, or else give --example")
        if rounds < 1 or not (0 < settle <= 3600 and 0 < timeout <= 3600):
            raise UserError("--rounds must be at least 1, and --settle and --timeout above 0 and at most 3600")
        driver = (sys.executable, "-B", str(CONFIG / "examples/python/buggy_driver.py")) if example else command
        files = (None if config is None else str(config)), (None if symbols is None else str(symbols))
        setup = saved.Setup(port, (without and tuple(without)) or None, *files, dialect, rules, wire, order_states)
        earlier = None if replay is None else saved.load(replay)
        setup = setup if earlier is None else setup.over(earlier.setup)
        result = running.run(
            driver, setup, Patience(settle, timeout), earlier.steps if earlier else (rounds, seed), save
        )
        if json or attached:
            print_json(result)
        elif result.rounds or result.findings:
            print(running.in_words(result), flush=True)
        if junit is not None:
            write_junit({"hunt": running.as_checks(result)}, junit)
    except UserError as error:
        names.warn(str(error))
        return _CANNOT_RUN
    if result.error is not None:
        print(f"bzxsim: {result.error}", file=sys.stderr)
    if result.error == running.INTERRUPTED:
        return _INTERRUPTED
    return _FOUND if result.findings else 0 if result.error is None else _CANNOT_RUN
