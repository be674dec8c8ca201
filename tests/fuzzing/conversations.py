"""FIX logs through `bzxsim from-log`. What it writes must be a scenario, in ASCII, that its own requests can pass.

The first byte's bits ask for `--anonymise` and for `--order A`.
"""

import contextlib
import io
import re

from gateway.testbench.conversations.from_log import Choices, print_scenario
from gateway.testbench.conversations.matching import Bindings
from gateway.testbench.scenario_file import read_scenario
from tests.fuzzing.harness import refusal_in_words, scratch_file
from tests.gateway.testbench.traffic import fix, pcap, tcp

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_OURS, _THEIRS = "49=OMS|56=VENUE", "49=VENUE|56=OMS"
_DAY = [
    f"35=A|34=1|{_OURS}|553=someone|554=hunter22|",
    f"35=D|34=2|{_OURS}|1=ACC7|11=A|55=X|54=1|38=100|44=9|453=1|448=DESK9|",
    f"35=8|34=2|{_THEIRS}|37=7|11=A|17=1|150=0|58=it's \\ ¦ \xe9|354=4|355=ACC7|",
    f"35=8|34=2|{_THEIRS}|43=Y|122=20160615-14:00:00|37=7|11=A|17=1|150=0|",
    f"35=G|34=3|{_OURS}|11=B|41=A|55=X|54=1|38=200|44=9|",
    f"35=9|34=3|{_THEIRS}|37=7|11=B|41=A|434=2|",
    f"35=F|34=4|{_OURS}|11=C|37=7|",
    f"35=8|34=4|{_THEIRS}|37=7|11=C|41=A|150=4|212=3|213=a|b|",
    f"35=H|34=5|{_OURS}|11=A|",
    f"35=Q|34=6|{_OURS}|37=7|17=1|",
    "35=D|34=90|49=OTHER|56=VENUE|11=A|55=Y|",
]


def seeds():
    lines = [fix(message).encode("latin-1") for message in _DAY]
    answers = [line for line in lines if b"49=VENUE" in line]
    logs = b"\n".join(lines), b"\n".join(answers), b"\n".join(lines[3:]), pcap(tcp(1, b"".join(lines)))
    return [bytes([options]) + log for options in range(4) for log in logs]


@contextlib.contextmanager
def target():
    def run(data):
        options, out, err = int.from_bytes(data[:1]), io.StringIO(), io.StringIO()
        log.write_bytes(data[1:])
        written = False
        with refusal_in_words(), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            print_scenario(log, Choices(order="A" if options & 2 else None, anonymise=bool(options & 1)))
            written = True
        assert out.getvalue().isascii() and not _CONTROL.search(out.getvalue() + err.getvalue())
        assert written or not out.getvalue(), "half a scenario was written"
        if written:
            scenario.write_text(out.getvalue())
            bindings = Bindings()
            for step in read_scenario(scenario).steps:
                ((key, _, fields),) = step.items
                assert all(tag not in ("554", "96", "49", "56") for tag, _ in fields)
                if key == "answer":
                    assert bindings.answer(fields) == fields
                else:
                    assert not bindings.differences(fields, fields)
                    bindings.bind(fields, fields)

    with scratch_file("fix.log") as log, scratch_file("scenario.toml") as scenario:
        yield run
