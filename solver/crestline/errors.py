"""What Crestline raises and warns of on purpose. Commands show these without a traceback."""


class CrestlineError(Exception):
    """Something went wrong that the message explains in full."""


class InputError(CrestlineError, ValueError):
    """Bad input. The message names the place, the cause and the way out."""


class StorageError(CrestlineError):
    """A file could not be written. Whatever was there before is untouched."""


class Interrupted(CrestlineError):
    """The run was asked to stop, and running it again resumes it."""


class CrestlineWarning(UserWarning):
    """A result stands, but should be read with the stated caution."""
