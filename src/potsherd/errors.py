"""Every error that potsherd raises on purpose."""

from typing import Any, Self


class PotsherdError(Exception):
    """The base of every error that potsherd raises on purpose. Catch it to catch them all.

    Its message names the cause and, where there is one, the cure.
    """

    @property
    def details(self) -> dict[str, Any]:
        """What is known besides the message, such as counts, as plain data. `--json` prints it beside the error."""
        details: dict[str, Any] = self.__dict__.setdefault("_details", {})
        return details

    def with_details(self, **details: Any) -> Self:
        """Add facts to `details`.

        Args:
            **details: The facts, as plain data. Each replaces any earlier one of the same name.

        Returns:
            This same error, ready to be raised.

        Raises no error of its own.

        Examples:
            >>> import potsherd
            >>> potsherd.DecodeError("too few pieces").with_details(pieces=2).details
            {'pieces': 2}
        """
        self.details.update(details)
        return self


class InputError(PotsherdError, ValueError):
    """An argument or a file is wrong, or past a limit. It is also a `ValueError`."""


class DecodeError(PotsherdError):
    """The input is readable, but does not determine one message.

    Too much may be missing or damaged, or the pieces may come from several messages. potsherd raises this where it
    would otherwise have to guess.

    When `potsherd.files.recover` raises it, the error's `report` is a `HeapReport` of what was found and written.
    """


class AmbiguousError(DecodeError):
    """The input supports more than one message."""
