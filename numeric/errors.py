"""The error for data or parameters that cannot be used."""


class DataError(ValueError):
    """Bad data or an impossible parameter; the message names cause and place."""
