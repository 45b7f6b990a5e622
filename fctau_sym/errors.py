"""Every error that input can cause, with its JSON status and exit code."""

from __future__ import annotations

from typing import Any


class FctauError(Exception):
    """Base of all errors that input can cause."""

    status = "invalid"
    exit_code = 2
    # Whether its left and right have been put as the user sees them.
    is_mirrored = False


class InvalidInput(FctauError):
    """The input is malformed or past a stated limit."""


class TooLarge(InvalidInput):
    """An exact object would take more work than the stated limit."""


class TooFine(TooLarge):
    """The lattice of powers has too many steps, so a shorter interval or another degree is no help."""


class Unsupported(FctauError):
    """The equation is understood, but of a class that is not solved."""

    status = "unsupported"
    exit_code = 3


class SingularPoint(Unsupported):
    """Inside the interval, the data is singular or the leading coefficient vanishes. `cause` says where."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(f"{cause}; {advice}" if advice else cause)
        self.cause = cause


class IrregularPoint(Unsupported):
    """The start is an irregular singular point, so only a Tau-solution of a given degree is made."""


class OutOfReach(Unsupported):
    """No digit is within the limit on work."""


class TooSingular(Unsupported):
    """The solution would have to be more singular at the start than the equation allows."""


class NoSolution(FctauError):
    """The equation, or its Tau system at this degree, has no solution."""

    status = "no-solution"
    exit_code = 3


class Contradiction(NoSolution):
    """A condition cannot hold beside the equation and the other conditions."""


class NotUnique(FctauError):
    """The equation and its conditions leave constants free. `cause` is the message without the solutions."""

    status = "not-unique"
    exit_code = 3

    def __init__(self, cause: str, solutions: str = "") -> None:
        super().__init__(f"{cause} The solutions are {solutions}" if solutions else cause)
        self.cause = cause


class Inaccurate(FctauError):
    """The digits asked for were not reached; `solution` is the best result, with its error, if there is one."""

    status = "inaccurate"
    exit_code = 4

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution
