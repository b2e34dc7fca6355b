"""The two ways in which parbic fails, and its warning."""


class InputError(ValueError):
    """The request or a file is wrong. The message names the cause and the cure. Commands exit with 2."""


class ConvergenceError(RuntimeError):
    """A computation fell short and has no result to give. Commands exit with 1."""


class ParbicWarning(UserWarning):
    """Something is allowed but probably not meant, or a result missed its tolerance."""
