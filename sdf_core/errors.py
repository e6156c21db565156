"""The one exception that stands for a user's mistake, and how to look behind any other."""

from typing import TypeVar

E = TypeVar("E", bound=BaseException)


class UserError(ValueError):
    """Something the user can put right. The message says what, where and how, and is shown as it is."""


def cause_of(error: BaseException | None, *kinds: type[E]) -> E | None:
    """The first of `error` and its causes that is of one of the `kinds`."""
    seen: list[BaseException] = []
    # An error that is raised again from its own wrapper makes the chain of causes a circle.
    while error and error not in seen:
        if isinstance(error, kinds):
            return error
        seen.append(error)
        error = error.__cause__ or error.__context__
    return None
