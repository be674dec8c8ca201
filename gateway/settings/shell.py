"""Command lines that are printed for the user to run."""

import os
import re
import shlex
import sys


def shell_line(*words: object) -> str:
    """The words, quoted for the user's shell: cmd.exe on Windows, but for Git Bash, and a POSIX one elsewhere."""
    quote = _for_cmd if sys.platform == "win32" and "MSYSTEM" not in os.environ else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w:\\/.-]+", word):
        return word
    # A program takes backslashes before a quote for escapes, and cmd.exe expands % even between quotes.
    pieces = (re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", piece) for piece in word.split("%"))
    return "^%".join(f'"{piece}"' for piece in pieces)
