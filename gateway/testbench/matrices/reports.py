"""Comparing a message of ours with a matrix's row."""

from decimal import Decimal

from bzxsim.wire.fix_names import tag_label
from gateway.testbench.matrices.catalogue import FixFields, MatrixVersion, split_tags

_COLUMNS = (150, 39, 38, 14, 151, 32)
_EXEC_TYPES_44 = {"1": "H", "2": "G", "3": "I"}  # by ExecTransType, which FIX 4.4 does not have
_LIMIT = 120  # the rows' price that stands for the order's limit


class Bindings:
    """What the rows' letters and prices stand for in one playing."""

    def __init__(self, version: MatrixVersion) -> None:
        self.version = version
        self.ids: dict[str, str] = {}
        self.executions: dict[str, str] = {}
        self.order: FixFields = {}

    def price(self, text: str) -> Decimal:
        """A row's price in dollars. Each point below the limit is a cent in the client's favour, so averages hold."""
        cents = Decimal(_LIMIT - int(text)) / 100
        return Decimal(self.order[44]) + (-cents if self.order[54] == "1" else cents)

    def differences(self, report: str, message: FixFields) -> list[str]:
        wanted, faults = self._expected(report), []
        if letter := wanted.pop(17, ""):
            if message.get(17) in self.executions.values():
                faults.append(f"{tag_label(17)}: {message[17]} has been used before")
            self.executions[letter] = message.get(17, "")
        for tag, value in wanted.items():
            got = message.get(tag, "0" if tag == 32 else "")
            if not (got and Decimal(got) == Decimal(value) if tag in (6, 31) else got == value):
                faults.append(f"{tag_label(tag)}: expected {value or 'none'}, got {got or 'none'}")
        return faults

    def _expected(self, report: str) -> FixFields:
        (names, *columns), tags = split_tags(report)
        own, _, original = names.removesuffix(":").partition("/")
        tags |= {11: self.ids[own], 41: self.ids.get(original, "")}
        if columns[0] == "reject":
            return {35: "9", 39: columns[1]} | tags
        tags = {35: "8", 20: "0"} | dict(zip(_COLUMNS, columns, strict=True)) | tags
        tags |= {tag: str(self.price(tags[tag])) for tag in (6, 31) if tags.get(tag, "0") != "0"}
        if 19 in tags:
            tags[19] = self.executions[tags[19]]
        if self.version == "4.4":
            tags[150] = _EXEC_TYPES_44.get(tags[20], "F" if tags[150] in "12" else tags[150])
            tags |= {20: "", 39: tags[39].replace("5", "0")}
        return tags
