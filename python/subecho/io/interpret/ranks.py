"""The distinct rows of a long table in which few values are repeated many times."""

import numpy as np

from ...model.arrays import Array, IntArray
from ..names import natural_order

_HASH_BITS = 16
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # Its multiples spread evenly over all 64 bits.


def ranked(columns: list[Array]) -> tuple[IntArray, IntArray]:
    """Return the rank of each row among the distinct ones, and a row that has each rank."""
    varying = [column for column in columns if (column != column[:1]).any()]
    if not varying:
        return np.zeros(len(columns[0]), np.int64), np.arange(min(len(columns[0]), 1))
    ranks = _ranks(varying[0])
    examples = _examples(ranks)
    for column in varying[1:]:
        if not np.array_equal(column[examples][ranks], column):
            finer = _ranks(column)
            ranks = _ranks(ranks * (finer.max() + 1) + finer)
            examples = _examples(ranks)
    return ranks, examples


def _examples(ranks: IntArray) -> IntArray:
    examples = np.zeros(ranks.max() + 1, np.int64)
    examples[ranks] = np.arange(len(ranks))
    return examples


def _ranks(column: Array) -> IntArray:
    if column.dtype == object:
        plain = {word: word.strip().lower() for word in set(column)}
        rank = {word: i for i, word in enumerate(sorted(set(plain.values()), key=natural_order))}
        return np.array([rank[plain[word]] for word in column], np.int64)
    # A search for every row costs as much as parsing it, so a hash table answers for most.
    column = np.ascontiguousarray(column.real, float)
    distinct = np.unique(column)
    table = np.zeros(2**_HASH_BITS, np.int64)
    table[_hashed(distinct)] = np.arange(len(distinct))
    ranks = table[_hashed(column)]
    missed = np.flatnonzero(distinct[ranks] != column)
    ranks[missed] = np.searchsorted(distinct, column[missed])
    return ranks


def _hashed(numbers: Array) -> IntArray:
    return (numbers.view(np.uint64) * _GOLDEN_RATIO >> np.uint64(64 - _HASH_BITS)).view(np.int64)
