"""The errors for a query, formula or model that cannot be used."""

from typing import Self


class QueryError(ValueError):
    """Bad input to the formula language or the engine; the message names cause and place."""

    def __init__(self, message: str, position: int | None = None) -> None:
        super().__init__(message)
        self.position = position

    def reworded(self, message: str, position: int | None = None) -> Self:
        """An error of the same class, with another message and place."""
        return type(self)(message, position)

    def shown_in(self, text: str) -> Self:
        """The same error, with its place marked under the text that it came from."""
        if self.position is None:
            return self
        start = max(0, self.position - 50)
        excerpt = "".join(c if c.isprintable() else " " for c in text[start : self.position + 30])
        caret = " " * (self.position - start) + "^"
        return self.reworded(f"{self} (at character {self.position + 1})\n  {excerpt}\n  {caret}")


class LimitError(QueryError):
    """The query is beyond one of the stated limits, though it may have a value."""


class UndefinedError(QueryError):
    """The quantity has no value, as with an impossible condition or a division by zero."""


class InputTypeError(QueryError, TypeError):
    """An argument of a type that cannot stand there."""


class ModelError(QueryError):
    """A model that cannot be used. `place` is the key at fault, then indexes and keys within it."""

    place: tuple[str | int, ...] = ()

    @classmethod
    def at(cls, message: object, *place: str | int) -> Self:
        """The error for one place of a model, from which a file's line can be found."""
        error = cls(str(message))
        error.place = place
        return error


class ModelLimitError(ModelError, LimitError):
    """A model that is beyond one of the stated limits."""
