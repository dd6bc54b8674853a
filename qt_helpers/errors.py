"""The errors that the package raises, besides a plain ValueError for a bad parameter."""


class UnstableError(ValueError):
    """A steady-state measure was asked of a model that has no steady state."""


class CrossCheckError(AssertionError):
    """Two routes to one result disagree, or a simulation is too rough to judge by."""


class ShortRunWarning(UserWarning):
    """An estimate was read from a simulation that is too short for its interval to be trusted."""


def missing_extra(feature: str, package: str | None, *, extra: str) -> ModuleNotFoundError:
    """The error for a feature whose optional dependency is not installed."""
    return ModuleNotFoundError(
        f"{feature} needs {package}, which comes with the '{extra}' extra of qt-helpers. "
        f'In the course folder, run: pip install ".[{extra}]"',
        name=package,
    )
