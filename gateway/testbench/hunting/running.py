"""A hunt from its flags to its result, with a progress bar meanwhile, and its end in words."""

import asyncio
import contextlib
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from bzxsim.hunting import Finding, Hunt
from bzxsim.transcript import printable
from gateway.errors import UserError
from gateway.hosting import server
from gateway.hosting.logs import configure_logs
from gateway.settings.loading import load_settings
from gateway.settings.shell import shell_line
from gateway.testbench.checks import Check
from gateway.testbench.hunting import saved, story
from gateway.testbench.hunting.driver import DriverError
from gateway.testbench.hunting.hunter import Hunter, Progress
from gateway.testbench.hunting.patience import Patience
from gateway.testbench.hunting.round import Outcome
from gateway.testbench.hunting.saved import Setup
from gateway.testbench.hunting.steps import Step
from gateway.testbench.hunting.venue import Blueprint
from gateway.testbench.progress import progress_bar

INTERRUPTED = "the hunt was interrupted"
_LAST_LINES = 5  # of the driver's standard error, when all has gone well


def blueprint_of(setup: Setup) -> Blueprint:
    if setup.dialect is not None and setup.port not in (None, "fix_plain"):
        raise UserError(f"a dialect is spoken on the plain port, so it cannot go with --port {setup.port}")
    configure_logs(level="error")  # a hunt cuts connections on purpose
    flags = {name: getattr(setup, name) for name in ("symbols", "dialect", "rules", "wire", "order_states")}
    return Blueprint(load_settings(Path(setup.config) if setup.config else None, **flags), setup.port or "fix_plain")


def run(
    command: Sequence[str], setup: Setup, patience: Patience, plan: tuple[int, int] | list[Step], folder: Path | None
) -> Hunt:
    """Play so many rounds of a seed, or else replay some steps. Findings are saved in `folder`."""
    blueprint = blueprint_of(setup)
    if folder is not None:
        saved.make_folder(folder)

    async def play(hunter: Hunter) -> None:
        if isinstance(plan, list):
            await hunter.replay(plan)
        else:
            with _progress(plan[0]) as progress:
                await hunter.hunt(*plan, progress)

    async def main() -> Hunt:
        hunter, error = Hunter(blueprint, command, patience, frozenset(setup.without or ())), None
        stopping, playing = asyncio.create_task(server.stop_signal().wait()), asyncio.create_task(play(hunter))
        stopping.add_done_callback(playing.cancel)
        try:
            await playing
        except asyncio.CancelledError:
            error = INTERRUPTED
        except DriverError as fault:
            evidence = story.evidence(fault.trace, hunter.driver.standard_error)
            error = "\n".join([printable(str(fault)), *evidence])
        finally:
            await hunter.close()
        findings = [_finding(outcome, setup, folder) for outcome in hunter.findings.distinct()]
        if error is None and not findings and (said := hunter.driver.standard_error.splitlines()[-_LAST_LINES:]):
            print(*story.evidence("", "\n".join(said))[1:], sep="\n", file=sys.stderr)
        return hunter.tally.result(findings, error)

    return server.run(main())


def _finding(outcome: Outcome, setup: Setup, folder: Path | None) -> Finding:
    failure, summary = outcome.failed, story.sentence(printable(outcome.failed.summary))
    report = story.report(outcome.scenes, failure, outcome.standard_error)
    file = None if folder is None else str(saved.save(folder, summary, setup, outcome.steps))
    return Finding(summary, msgspec.to_builtins(outcome.steps), failure.differences, report, file)


@contextlib.contextmanager
def _progress(rounds: int) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    with progress_bar() as bar:
        task = bar.add_task("Starting the driver", total=rounds)
        yield lambda done, words: bar.update(task, completed=done, description=words)


def in_words(result: Hunt) -> str:
    parts = []
    for number, finding in enumerate(result.findings, 1):
        again = (
            "" if finding.file is None else f"\n\nTo see it again, add --replay {printable(shell_line(finding.file))}"
        )
        parts.append(f"Finding {number} of {len(result.findings)}\n{finding.report}{again}")
    return "\n\n".join([*parts, *(story.wrapped(note) for note in result.notes), _totals(result)])


def _totals(result: Hunt) -> str:
    def counted(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} {count}" for name, count in counts.items())

    found = len(result.findings)
    verdict = f"{found or 'no'} finding{'s' * (found != 1)} in {result.rounds} round{'s' * (result.rounds != 1)}"
    lines = f"Requests: {counted(result.requests)}.", f"Moves: {counted(result.moves)}.", story.sentence(verdict)
    return "\n".join(lines)


def as_checks(result: Hunt) -> list[Check]:
    checks = [Check(finding.summary, False, finding.report) for finding in result.findings]
    if result.error is not None:
        checks.append(Check("the driver runs", False, result.error))
    return checks or [Check("the client agrees with the exchange", True, in_words(result))]
