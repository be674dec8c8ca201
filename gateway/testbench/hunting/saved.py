"""A finding as a file, which replays it."""

import itertools
import os
import re
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from bzxsim.hunting import Move, Port
from gateway.errors import UserError
from gateway.settings.text import read_text
from gateway.settings.wording import explained
from gateway.testbench.hunting.steps import Step

MOST_STEPS = 1000
_NAME_WORDS = 12

FileName = Annotated[str, Meta(pattern=r"^[^\x00]+\Z")]


class Setup(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """The flags that decide what a step does. One that is None was not given."""

    port: Port | None = None
    without: tuple[Move, ...] | None = None
    config: FileName | None = None
    symbols: FileName | None = None
    dialect: str | None = None
    rules: str | None = None
    wire: str | None = None
    order_states: str | None = None

    def over(self, saved: "Setup") -> "Setup":
        return replace(saved, **{name: value for name, value in msgspec.structs.asdict(self).items() if value})


class Saved(Struct, frozen=True, forbid_unknown_fields=True):
    format: Literal[1]
    summary: str
    setup: Setup  # its files are relative to this one
    steps: Annotated[list[Step], Meta(max_length=MOST_STEPS)]


def _with_paths(setup: Setup, folder: Path, relative: bool) -> Setup:
    def path(given: str | None) -> str | None:
        return given and Path(os.path.relpath(given, folder) if relative else folder / given).as_posix()

    return replace(setup, config=path(setup.config), symbols=path(setup.symbols))


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"cannot make the folder {folder}: {error.strerror}") from None


def save(folder: Path, summary: str, setup: Setup, steps: list[Step]) -> Path:
    """Write a file that is named after the summary. A different file of that name is never overwritten."""
    data = msgspec.json.format(msgspec.json.encode(Saved(1, summary, _with_paths(setup, folder, True), steps))) + b"\n"
    plain = re.sub(r"\b(the client( believes that)?|order [a-z]|an?|the|has|is)\b|, but .*", "", summary.lower())
    name = "-".join(re.findall("[a-z]+", plain)[:_NAME_WORDS])[:100]
    for number in itertools.count(1):
        path = folder / f"{name}{f'-{number}' * (number > 1)}.json"
        try:
            if not path.exists():
                path.write_bytes(data)
            if path.is_file() and path.read_bytes() == data:
                break
        except OSError as error:
            raise UserError(f"cannot write {path}: {error.strerror}") from None
    return path


def load(path: Path) -> Saved:
    advice = f"{path} is not a finding that --save wrote"
    try:
        document = msgspec.json.decode(read_text(path))
    except (msgspec.DecodeError, RecursionError) as error:
        raise UserError(f"{advice}: {error}") from None
    try:
        saved = msgspec.convert(document, Saved)
    except msgspec.ValidationError as error:
        raise UserError(f"{advice}: {explained(error, document, Saved, 'the file')}") from None
    return replace(saved, setup=_with_paths(saved.setup, path.parent, False))
