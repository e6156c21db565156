"""The one exception that stands for a user's mistake."""


class UserError(ValueError):
    """Something the user can put right. The message says what, where and how, and is shown as it is."""
