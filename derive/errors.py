"""The error for a query, formula or model that cannot be used."""


class QueryError(ValueError):
    """Bad input to the formula language or the engine; the message names cause and place."""

    def __init__(self, message: str, position: int | None = None) -> None:
        super().__init__(message)
        self.position = position

    def shown_in(self, text: str) -> "QueryError":
        """The same error, with its place marked under the text that it came from."""
        if self.position is None:
            return self
        start = max(0, self.position - 50)
        excerpt = "".join(c if c.isprintable() else " " for c in text[start : self.position + 30])
        caret = " " * (self.position - start) + "^"
        return QueryError(f"{self} (at character {self.position + 1})\n  {excerpt}\n  {caret}")
