"""Checks and puzzles for the exercises. They need only NumPy, so they also run in a browser."""

from eegbook.exercises._check import check, puzzle

__all__ = ["check", "puzzle"]
