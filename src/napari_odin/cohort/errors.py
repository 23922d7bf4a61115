"""The one error that users are expected to meet."""


class InputError(ValueError):
    """Something the user can mend. The message names the file, the cause and the remedy."""
