"""What to say of a command line that cannot be read, in place of the parser's own messages."""

from collections.abc import Collection, Iterable

from cyclopts import Argument, CycloptsError
from cyclopts import exceptions as parser

from gateway.cli.arguments import choices_of
from gateway.settings.wording import closest, one_of

# What people try first, where our name is nothing like it.
_OTHER_WORDS = {
    "start": "serve",
    "run": "serve",
    "buy": "order buy",
    "sell": "order sell",
    "time": "clock",
    "jump": "clock",
    "advance": "clock",
    "trades": "export trades",
    "subscribe": "watch",
    "version": "--version",
}


def unknown_command(word: str, commands: Iterable[str]) -> str:
    meant = _OTHER_WORDS.get(word.lower()) or closest(word, commands)
    return f'there is no command "{word[:70]}".{_suggested(meant)}'


def in_words(error: CycloptsError, command: str, arguments: Collection[Argument]) -> str:
    """Say what is wrong with a command line. `arguments` are all that the command takes."""
    argument = error.argument
    if isinstance(error, parser.UnknownOptionError):
        return _unknown_option(error.token.keyword or error.token.value, command, arguments)
    if isinstance(error, parser.UnusedCliTokensError) and error.unused_tokens:
        extra = error.unused_tokens[0]
        if extra.startswith("-") and extra.strip("-.0123456789"):
            return _unknown_option(extra, command, arguments)
        meant = closest(f"--{extra}", _options(arguments))
        return f'"{extra[:70]}" is a word too many for {_usage(command, arguments)}.{_suggested(meant)}'
    if isinstance(error, parser.RepeatArgumentError):
        return f"{error.token.keyword} is given twice."
    if isinstance(error, parser.CoercionError) and argument is not None:
        name = (error.token and error.token.keyword) or _label(argument)
        return f"{name}: {error.msg}" if isinstance(error.msg, str) else f"{name} takes no such value."
    if isinstance(error, parser.MissingArgumentError) and argument is not None:
        choices = choices_of(argument.hint)
        listed = f" It is {one_of(choices)}." if choices else ""
        if error.keyword is not None or argument.index is None:
            return f"{error.keyword or argument.name} needs a value.{listed}"
        return f"{_label(argument)} is missing from {_usage(command, arguments)}.{listed}"
    if isinstance(error, parser.ArgumentOrderError):
        return f'"{error.token[:70]}" is out of place; give the words in the order {_usage(command, arguments)}.'
    return f"that does not fit {_usage(command, arguments)}."


def _suggested(meant: str | None) -> str:
    return f" Did you mean {meant}?" if meant else ""


def _options(arguments: Iterable[Argument]) -> list[str]:
    return [name for argument in arguments for name in argument.names if name.startswith("--")]


def _unknown_option(word: str, command: str, arguments: Iterable[Argument]) -> str:
    name = word.partition("=")[0]
    # The hyphens are left out, or they alone would make any two short options look alike.
    meant = closest(name.lstrip("-"), [option[2:] for option in [*_options(arguments), "--help"]])
    return f"{command} has no option {name[:70]}.{_suggested(meant and f'--{meant}')}"


def _label(argument: Argument) -> str:
    return argument.name if argument.index is None else argument.name.lstrip("-").upper().replace("-", "_")


def _usage(command: str, arguments: Iterable[Argument]) -> str:
    words = (_label(each) if each.required else f"[{_label(each)}]" for each in arguments if each.index is not None)
    return " ".join([command, *words])
