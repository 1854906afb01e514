"""The error that users are meant to read."""


class InputError(Exception):
    """Bad input. The message names the cause and is shown as it is, without a traceback."""


class MissingFact(InputError):
    """A file does not say something that is needed, and the user can supply it."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(f"{message} Give it with --{option}.")
        self.problem = message
        self.option = option
