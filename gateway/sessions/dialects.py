"""Which dialect each session speaks."""

from gateway.sessions.accounts import find_account
from gateway.settings.dialects.dialect import NO_DIALECT, Dialect, TagSet
from gateway.settings.dialects.loading import load_dialects
from gateway.settings.model import Settings


class Dialects:
    def __init__(self, settings: Settings) -> None:
        """Load the settings' dialects, with their dictionaries. Raises `UserError`."""
        self._settings, self.by_name = settings, load_dialects(settings)

    def of_session(self, port: str, name: str, sub_id: str) -> Dialect:
        """An account's dialect overrules the plain port's, and is the only one that counts on the drop port."""
        account = find_account(self._settings, name, sub_id)
        own = None if account is None else account.dialect
        chosen = {"fix_plain": own or self._settings.dialect, "drop": own}.get(port)
        return NO_DIALECT if chosen is None else self.by_name[chosen]

    def echoed_by_copies(self, name: str) -> TagSet:
        """The tags that the accounts' dialects would echo on drop copies of this account's orders."""
        tags = TagSet()
        for account in self._settings.accounts:
            if account.dialect is not None and not {"*", name}.isdisjoint(account.covers or (account.name,)):
                tags |= self.by_name[account.dialect].echo
        return tags
