"""The one error and the one warning of the package."""


class InputError(ValueError):
    """Something that the user can mend. The message names the cause and the cure."""


class AccuracyWarning(UserWarning):
    """A result was computed, but it may be less accurate than was asked."""
