"""A mistake that the user can mend. It ends a command with one line and no traceback."""


class UserError(Exception):
    pass


class NotFound(UserError):
    pass
