"""The checks that follow the exercises, and puzzles whose answer differs with the seed."""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from eegbook.exercises import _puzzles


def check(got: Any, expected: Any, hint: str, tolerance: float = 1e-6) -> None:
    """Say that an answer is right, or raise ``AssertionError`` with what is wrong and a hint."""
    fault = _fault(got, np.asarray(expected), tolerance)
    if fault:
        raise AssertionError(f"{fault} Hint: {hint}")
    print("Correct.")


def shape_fault(answer: Any, expected: np.ndarray) -> str:
    if answer is None:
        return "Your code gave None: is a `return` missing?"
    shape = np.shape(answer)
    if shape != expected.shape:
        return f"Your answer has shape {shape}, but it should have shape {expected.shape}."
    return ""


def _fault(answer: Any, expected: np.ndarray, tolerance: float) -> str:
    if fault := shape_fault(answer, expected):
        return fault
    got = np.asarray(answer)
    if got.dtype.kind in "US" and expected.dtype.kind not in "US":
        return "Your answer is text, but it should be made of numbers."
    if got.dtype.kind in "fiu" and expected.dtype.kind in "fiu":  # floats or integers
        right = np.isclose(got, expected, rtol=tolerance, atol=tolerance)
    else:
        right = got == expected
    if np.all(right):
        return ""
    if expected.dtype == bool and got.ndim == 0:
        return "That is not the right answer yet."
    if got.ndim == 0:
        return f"You got {got}, but {expected} is expected."
    first = tuple(int(index) for index in np.argwhere(~right)[0])
    return (
        f"{np.sum(~right)} of {got.size} values are wrong. At index {list(first)} you got "
        f"{got[first]}, but {expected[first]} is expected."
    )


class Puzzle:
    """Has the data as attributes. The answer is made afresh for each check, and never shown."""

    def __init__(self, maker: ModuleType, seed: int) -> None:
        self._maker = maker
        self._seed = seed
        data, _ = maker.make(np.random.default_rng(seed))
        vars(self).update(data)

    def __repr__(self) -> str:
        names = [name for name in vars(self) if not name.startswith("_")]
        return f"A simulated puzzle with {', '.join(names)}"

    def check(self, answer: Any) -> None:
        """Say that the answer is right, or raise ``AssertionError`` with a hint."""
        _, truth = self._maker.make(np.random.default_rng(self._seed))
        fault = shape_fault(answer, np.asarray(truth))
        if not fault and not _is_near(np.asarray(answer), truth, self._maker.TOLERANCE):
            fault = "That is not the right answer yet."
        if fault:
            raise AssertionError(f"{fault} Hint: {self._maker.HINT}")
        print("Correct.")


def _is_near(answer: np.ndarray, truth: Any, tolerance: float) -> bool:
    is_numeric = np.issubdtype(answer.dtype, np.number)
    return bool(is_numeric and np.allclose(answer, truth, rtol=0, atol=tolerance))


def puzzle(name: str, seed: int) -> Puzzle:
    """The simulated data of a personal exercise, as attributes, and a method ``check(answer)``."""
    names = [module.name for module in pkgutil.iter_modules(_puzzles.__path__)]
    if name not in names:
        raise ValueError(f"There is no puzzle '{name}'. Choose from {', '.join(names)}.")
    return Puzzle(import_module(f"{_puzzles.__name__}.{name}"), seed)
