"""The shipped matrices, and the paths through each."""

from functools import cache
from typing import Literal, NamedTuple

from msgspec import Struct

from gateway.errors import UserError
from gateway.settings.model import CONFIG
from gateway.settings.toml import convert, read_toml

FixFields = dict[int, str]
MatrixVersion = Literal["4.2", "4.4"]

MESSAGE_TYPES = {"order": "D", "cancel": "F", "replace": "G", "status": "H"}


class MatrixRow(NamedTuple):
    """A request of the client's or an action of ours, and the report that follows, if any."""

    verb: str
    words: list[str]
    tags: FixFields
    report: str

    @property
    def roles(self) -> tuple[str, str]:
        """The letters of a request's ClOrdID and OrigClOrdID."""
        own, _, original = self.words[0].partition("/")
        return own, original

    @property
    def is_held(self) -> bool:
        return self.verb in MESSAGE_TYPES and not self.report

    def __str__(self) -> str:
        return " ".join([self.verb, *self.words, *(f"{tag}={value}" for tag, value in self.tags.items())]).strip()


class Matrix(Struct, forbid_unknown_fields=True, frozen=True):
    names: tuple[str, ...]
    title: str
    rows: str
    needs: Literal["plain", "standard"] | None = None

    @property
    def branches(self) -> int:
        return self.rows.count("\nor ")


class MatrixPath(NamedTuple):
    """One path through a matrix. Branch 0 is the main path, and branch N ends at the Nth row that starts with `or`."""

    matrix: Matrix
    name: str
    branch: int = 0

    @property
    def label(self) -> str:
        return f"{self.name}:{self.branch}" if self.branch else self.name

    @property
    def version(self) -> MatrixVersion:
        """The FIX version whose name for the matrix was used."""
        return "4.4" if "." in self.name else "4.2"

    def rows(self, version: MatrixVersion) -> list[MatrixRow]:
        rows: list[MatrixRow] = []
        forks = 0
        for line in self.matrix.rows.strip().splitlines():
            action, _, report = line.partition("|")
            words, tags = split_tags(action)
            prefix = words.pop(0) if words and words[0] in ("or", "4.2", "4.4") else version
            forks += prefix == "or"
            row = MatrixRow(words[0] if words else "", words[1:], tags, report.strip())
            if prefix == "or" and forks == self.branch:
                return [*rows, row]
            if prefix == version:
                rows.append(row)
        return rows


class _File(Struct, forbid_unknown_fields=True):
    matrix: list[Matrix]


def split_tags(text: str) -> tuple[list[str], FixFields]:
    pairs = [word.partition("=") for word in text.split()]
    return [word for word, sign, _ in pairs if not sign], {int(tag): value for tag, sign, value in pairs if sign}


@cache
def matrices() -> list[Matrix]:
    files = sorted((CONFIG / "scenarios" / "matrices").glob("*.toml"))
    return [matrix for path in files for matrix in convert(read_toml(path), _File, str(path)).matrix]


def paths_named(text: str) -> list[MatrixPath]:
    """The paths that `D4`, `D4:2`, `D4:all` or `matrices` names. There are none if the text names no matrix."""
    if text.lower() == "matrices":
        return [path for matrix in matrices() for path in paths_named(f"{matrix.names[0]}:all")]
    asked, _, branch = text.partition(":")
    for matrix in matrices():
        for name in matrix.names:
            if name.lower() == asked.lower():
                paths = [MatrixPath(matrix, name, number) for number in range(matrix.branches + 1)]
                chosen = [path for path in paths if (branch.lower() or "0") in ("all", str(path.branch))]
                if not chosen:
                    raise UserError(f"{name} has no branch {branch}; choose from {', '.join(p.label for p in paths)}")
                return chosen
    return []
