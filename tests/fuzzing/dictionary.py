"""QuickFIX data dictionaries. One that is read must also get an answer from the checks at the start."""

import contextlib

from gateway.sessions.fix.dialect.supplies import checked_dialects
from gateway.settings.model import DialectSettings, Settings
from tests.fuzzing.harness import refusal_in_words, scratch_file
from tests.gateway.dialects.test_dictionaries import written

NESTED = """<components>
<component name="A"><component name="B" required="N"/></component>
<component name="B"><field name="F34" required="N"/></component>
</components>"""


def seeds():
    # The fuzzer cuts an input at 4,096 bytes, and a dictionary that is cut short is refused at once.
    messages = {"A": "98* 108*", "D": "11* 54* 453( 448 452* )", "8": "11* 54* 5001 453( 452 448 )"}
    types = {"INT": "9 34 98 108 452", "NUMINGROUP": "453", "CHAR": "54", "STRING": "8 10 11 35 448 5001"}
    plain = written(messages, "8* 9* 35* 34*", types=types)
    nested = plain.replace("<components/>", NESTED).replace(
        "</message>", '<component name="A" required="Y"/></message>'
    )
    return [text.encode() for text in (plain, nested, written(messages, "", 'major="5" minor="0"', types))]


@contextlib.contextmanager
def target():
    def run(data):
        path.write_bytes(data)
        with refusal_in_words():
            checked_dialects(Settings(dialects={"fuzzed": DialectSettings(str(path))}))

    with scratch_file("dictionary.xml") as path:
        yield run
