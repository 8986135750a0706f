"""What the package raises and warns."""


class InputError(ValueError):
    """A value or file that cannot be used. The message names it and the way out."""


class EngineError(RuntimeError):
    """The OpenQuake engine is missing, has changed, or stopped."""


class DataRangeWarning(UserWarning):
    """A result that reaches beyond the data behind the model."""
