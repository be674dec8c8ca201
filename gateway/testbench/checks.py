"""A check that passed or failed, on the terminal and as JUnit XML."""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement

from bzxsim.transcript import printable
from gateway.errors import UserError


class Check(NamedTuple):
    name: str
    passed: bool
    evidence: str = ""

    def printed(self) -> "Check":
        print(f"  {'PASS' if self.passed else 'FAIL'}  {printable(self.name)}", flush=True)
        for line in self.evidence.splitlines():
            print(f"        {printable(line)}", flush=True)
        return self


def conclude(suites: dict[str, list[Check]], junit: Path | None) -> int:
    """Print the totals, write the XML if it is wanted, and return the exit status."""
    if junit is not None:
        write_junit(suites, junit)
    outcomes = [check.passed for checks in suites.values() for check in checks]
    print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
    return int(not all(outcomes))


def write_junit(suites: dict[str, list[Check]], junit: Path) -> None:
    root = Element("testsuites")
    for name, checks in suites.items():
        failures = sum(not check.passed for check in checks)
        suite = SubElement(root, "testsuite", name=printable(name), tests=str(len(checks)), failures=str(failures))
        for check in checks:
            case = SubElement(suite, "testcase", classname=printable(name), name=printable(check.name))
            lines = [printable(line) for line in check.evidence.splitlines()] or [""]
            detail = SubElement(case, "system-out") if check.passed else SubElement(case, "failure", message=lines[0])
            detail.text = "\n".join(lines)
    try:
        ElementTree(root).write(junit, encoding="utf-8", xml_declaration=True)
    except OSError as error:
        raise UserError(f"cannot write {junit}: {error.strerror}") from None
