"""QuickFIX data dictionaries. One that is read must also get an answer from the checks at the start."""

import contextlib

from gateway.sessions.fix.dialect.supplies import checked_dialects
from gateway.settings.model import CONFIG, DialectSettings, Settings
from tests.fuzzing.harness import refusal_in_words, scratch_file
from tests.gateway.dialects.test_dictionaries import GROUP, including, with_components, written


def seeds():
    components = with_components(including("A", "B", wrap=GROUP) + including("B"))
    texts = written(), components, written(header="", version='major="5" minor="0"')
    return [*(text.encode() for text in texts), (CONFIG / "quickfix/FIX42-BATS.xml").read_bytes()]


@contextlib.contextmanager
def target():
    def run(data):
        path.write_bytes(data)
        with refusal_in_words():
            checked_dialects(Settings(dialects={"fuzzed": DialectSettings(str(path))}))

    with scratch_file("dictionary.xml") as path:
        yield run
