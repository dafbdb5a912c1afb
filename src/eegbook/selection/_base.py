"""What the selectors share: reading the input, counting information, and ordering their picks.

Each level of a column is stored as one bit a row, 64 rows to a word. How often two levels occur
together is then the number of bits set in the AND of their words.
"""

import math

import numpy as np
from scipy.special import xlogy
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from eegbook._core.validation import MatrixLike, read_training

# Scores that agree to this many decimals are tied, so that rounding error decides nothing.
DECIMALS = 11

# A place in a table of counts must fit into the 16 bits of a count.
_MOST_ENTRIES = 2**16


def first_best(scores: np.ndarray) -> int:
    """The highest score's index; a tie goes to the lower index."""
    top = scores.max()
    return int(np.argmax(scores >= top - 10.0**-DECIMALS * max(1, abs(top))))


def best_first(scores: np.ndarray, constant: np.ndarray) -> np.ndarray:
    """All columns from the best score down, with the constant ones last."""
    return np.lexsort((-np.round(scores, DECIMALS), constant))


class Selector(SelectorMixin, BaseEstimator):
    """A subclass's ``fit`` sets ``selected_``, the column indexes in the order chosen."""

    selected_: np.ndarray

    def _read(self, X: MatrixLike, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The table, the labels as 0, 1, ..., and which columns are constant."""
        X, codes = read_training(self, X, y)
        return X, codes, (X[0] == X).all(axis=0)

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "selected_")
        mask = np.zeros(self.n_features_in_, dtype=bool)
        mask[self.selected_] = True
        return mask

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _pack(masks: np.ndarray) -> np.ndarray:
    """(rows, columns) booleans as (words, columns) of 64 bits.

    Down the rows of a wide table, ``np.packbits`` takes about ten times as long.
    """
    padded = np.zeros((math.ceil(len(masks) / 64) * 64, masks.shape[1]), dtype=np.uint8)
    padded[: len(masks)] = masks
    eights = padded.reshape(-1, 8, masks.shape[1])
    octets = sum(eights[:, bit] * np.uint8(1 << bit) for bit in range(8))
    words = np.reshape(octets, (-1, 8, masks.shape[1])).swapaxes(1, 2)
    return np.ascontiguousarray(words).view(np.uint64)[..., 0]


class PackedColumns:
    """A table of levels 0, 1, ..., ready to be compared with one column at a time."""

    def __init__(self, levels: np.ndarray) -> None:
        self.n_rows = len(levels)
        # The last level's counts follow from the others', so it is not stored.
        self.bits = np.array([_pack(levels == level) for level in range(max(levels.max(), 1))])
        counts = np.arange(self.n_rows + 1)
        self._n_log_n = xlogy(counts, counts) / (self.n_rows * np.log(2))
        self._tables: dict[int, np.ndarray] = {}
        self.counts = self._count(self.bits)
        self.entropy = self._n_log_n[-1] - self._spread(self.counts, self.n_rows)

    def _count(self, bits: np.ndarray) -> np.ndarray:
        total = np.uint16 if self.n_rows < 2**16 else np.uint32
        if bits.shape[1] == 1:  # NumPy is slow to add up a single word
            return np.bitwise_count(bits[:, 0]).astype(total)
        return np.bitwise_count(bits).sum(axis=1, dtype=total)

    def _spread(self, counts: np.ndarray, total: int) -> np.ndarray:
        """The sum of n log n over all levels, given the counts of all but the last."""
        if len(counts) == 2 and (total + 1) ** 2 <= min(counts.shape[1], _MOST_ENTRIES):
            # Of three levels, there are fewer possible counts than columns, so look the sum up.
            return self._table(total).take(counts[0] * (total + 1) + counts[1])
        last = total - counts.sum(axis=0, dtype=counts.dtype)
        return self._n_log_n.take(counts).sum(axis=0) + self._n_log_n.take(last)

    def _table(self, total: int) -> np.ndarray:
        """:meth:`_spread` for each count of the first level (row) and of the second (column)."""
        if total not in self._tables:
            first, second = np.ogrid[: total + 1, : total + 1]
            third = np.maximum(total - first - second, 0)
            terms = self._n_log_n
            self._tables[total] = terms[first] + terms[second] + terms[third]
        return self._tables[total]

    def information(self, other: "PackedColumns", column: int = 0) -> np.ndarray:
        """Each column's mutual information, in bits, with one column of ``other``."""
        joint = np.zeros(len(self.entropy))
        left, rows_left = self.counts.copy(), self.n_rows  # what remains for the last level
        for words, total in zip(other.bits[..., column], other.counts[:, column], strict=True):
            counts = self._count(self.bits & words[:, None])
            joint += self._spread(counts, int(total))
            left -= counts
            rows_left -= int(total)
        joint_entropy = self._n_log_n[-1] - joint - self._spread(left, rows_left)
        return np.maximum(self.entropy + other.entropy[column] - joint_entropy, 0)
