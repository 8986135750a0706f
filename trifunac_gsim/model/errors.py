"""What the package raises and warns."""


class InputError(ValueError):
    """A value or file that cannot be used. The message names it and the way out.

    An argument that the message asks for stands in `backticks`. The commands show it as a flag.
    """


class EngineError(RuntimeError):
    """The OpenQuake engine is missing, has changed, or stopped."""


class UsageWarning(UserWarning):
    """An argument that has no effect, or that probably does not do what was meant."""


class SuspectDataWarning(UserWarning):
    """A record or a table that was read, but whose numbers are not physical."""


class DataRangeWarning(UserWarning):
    """A result that reaches beyond the data behind the model."""
