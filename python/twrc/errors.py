"""The errors that twrc raises on purpose. Each message names a cause and a cure."""


class TwrcError(Exception):
    """The base of them all."""


class InputError(TwrcError, ValueError):
    """An argument, setting or file is wrong."""


class InfeasibleError(InputError):
    """No relay matrix meets the targets, whatever its power."""


class SolverError(TwrcError, RuntimeError):
    """A solver could not certify its answer, so none is given."""


class RunError(TwrcError, RuntimeError):
    """A run did not finish, or lost samples."""


class MissingDependencyError(TwrcError, ImportError):
    """A library that this feature needs does not import."""


class Notice(UserWarning):
    """The work goes on, but its user should know how the input was taken."""
