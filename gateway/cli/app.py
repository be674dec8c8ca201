"""The list of commands, and how a mistake ends one."""

import contextlib
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn, TextIO, cast

from cyclopts import App, CycloptsError, Group, Parameter

from bzxsim import __version__
from bzxsim.transcript import printable
from gateway.cli import usage_errors
from gateway.cli.arguments import folded_options, read_value
from gateway.cli.output import Output
from gateway.errors import UserError

# Under each heading of the help, in its order: a module of `commands`, and the commands in it.
_GROUPS: dict[str, dict[str, tuple[str, ...]]] = {
    "Run the exchange": {
        "serve": ("serve", "exec"),
        "operate": ("status", "clock", "reset"),
        "symbols": ("symbols",),
    },
    "Trade": {
        "trade": ("order", "orders", "cancel"),
    },
    "See what is happening": {
        "watch": ("watch",),
        "inspect": ("book", "sessions", "log", "export"),
        "reporting": ("report",),
    },
    "Play the other side of your client": {
        "other_side": ("fill", "autofill", "hold", "held", "send", "break", "correct", "lockouts"),
    },
    "Stage halts and auctions": {
        "auctions": ("halt", "resume", "ipo", "extend", "auction", "explain"),
        "volatility": ("news", "push", "pause", "reference-price", "circuit-breaker"),
    },
    "Set what other markets do": {
        "symbols": ("quote", "tape", "restrict", "official-close"),
    },
    "Test your client": {
        "hunting": ("hunt",),
        "reviewing": ("review",),
        "testing": ("scenario", "from-log", "certify", "fault", "replay", "decode", "files"),
    },
}
_FUNCTIONS = {"break": "break_trade", "exec": "exec_command"}  # Python has these two names
COMMANDS = [name for modules in _GROUPS.values() for names in modules.values() for name in names]

_ABOUT = """The BATS BZX stock exchange on your laptop.

With no command it serves, and takes the options of serve. Most other commands talk to the exchange that is running.
Add --help to any command to see what it takes."""
_OWN_FLAGS = ("--help", "-h", "--version")


def build(arguments: Sequence[str] = ()) -> App:
    """Build the parser, loading only the command that `arguments` start with, or else all of them."""
    app = App(
        name="bzxsim",
        help=_ABOUT,
        usage="Usage: bzxsim [COMMAND] [OPTIONS]",
        version=__version__,
        result_action="return_value",
        default_parameter=Parameter(converter=read_value),
        group_commands=Group("About bzxsim"),
    )
    if not arguments or "--help" in arguments or "-h" in arguments:
        from gateway.cli.help import PlainFormatter

        app.help_formatter = PlainFormatter()
    wanted = arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS
    for place, (title, modules) in enumerate(_GROUPS.items()):
        group = Group(title, sort_key=place)
        for module, names in modules.items():
            for name in filter(wanted.__contains__, names):
                function = _FUNCTIONS.get(name, name.replace("-", "_"))
                command = getattr(import_module(f"gateway.cli.commands.{module}"), function)
                app.command(command, name=name, group=group, sort_key=COMMANDS.index(name))
    return app


def _with_command_first(typed: Sequence[str]) -> list[str]:
    words = list(folded_options(typed))
    if words and words[0].lower() in ("help", "--help", "-h"):
        return [*(_with_command_first(words[1:]) if words[1:] else []), "--help"]
    if words and words[0] in _OWN_FLAGS:
        return words
    if not words or words[0].startswith("-"):
        return ["serve", *words]
    if (command := words[0].lower().replace("_", "-")) not in COMMANDS:
        _refuse(usage_errors.unknown_command(words[0], COMMANDS), "bzxsim")
    return [command, *words[1:]]


def _refuse(why: str, helper: str) -> NoReturn:
    print(f"bzxsim: {printable(why)} See {helper} --help.", file=sys.stderr)
    sys.exit(2)


def _execute(typed: Sequence[str]) -> int | None:
    words = _with_command_first(typed)
    app, command = build(words), words[0]
    try:
        status: int | None = app(words, exit_on_error=False, print_error=False)
    except CycloptsError as error:
        if typed[0].startswith("-") and (late := next((w for w in typed if w.lower() in COMMANDS), None)):
            _refuse(f"put the command first, as in bzxsim {late} {typed[0]} ...", "bzxsim")
        arguments = [each for each in app[command].assemble_argument_collection() if each.parse and not each.children]
        _refuse(usage_errors.in_words(error, command, arguments), f"bzxsim {command}")
    return status


def run() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' text on a terminal that cannot show it
    status = None
    try:
        with contextlib.redirect_stdout(sys.stdout and cast(TextIO, Output(sys.stdout))):
            status = _execute(sys.argv[1:])
            print(end="", flush=True)  # a failure at the exit would be reported
        sys.exit(status)
    except UserError as error:
        print(f"bzxsim: {printable(str(error))}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(status)
    except (OSError, MemoryError) as error:
        from gateway.journal.io_errors import of_the_machine

        if (failure := of_the_machine(error)) is None:
            raise
        print(f"bzxsim: {failure.cause}; {failure.cure}", file=sys.stderr, flush=True)
        os._exit(1)  # an ordinary exit would try a full standard output again
