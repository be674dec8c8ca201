"""The `bzxsim` command. It puts the exchange's own packages ahead of any of the user's with the same names."""

import atexit
import gc
import sys
from pathlib import Path


def main() -> None:
    package = Path(__file__).resolve().parent
    installed = package / "_exchange"
    sys.path.insert(0, str(installed if installed.is_dir() else package.parent))
    # Collections among the modules, as they load and at the exit, take a third of a short command's time.
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)
    from gateway.cli.app import run

    run()


if __name__ == "__main__":
    main()
