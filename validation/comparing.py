"""Whether two stores hold the same results."""

import numpy as np

from streamdas.store import Store

_NEVER_EMPTY = ("events", "softening", "dvv", "channels", "substacks")


def assert_same_results(found, expected, filled=_NEVER_EMPTY):
    """The tables in `filled` must have rows, as two stores that hold nothing are alike too."""
    with Store(found) as one, Store(expected) as other:
        for table in other.tables:
            columns, own = other.table(table), one.table(table)
            assert list(own) == list(columns), table
            assert table not in filled or len(next(iter(columns.values()))), f"{table} is empty"
            for name, column in own.items():
                assert len(column) == len(columns[name]), f"{table}.{name}"
                np.testing.assert_array_equal(column, columns[name], f"{table}.{name}")
        assert_same_stacks(one, other)


def assert_same_stacks(one, other):
    for kind in ("gathers", "subarrays"):
        stack, expected = one.stack(kind), other.stack(kind)
        assert expected.counts.any(), f"the stack of {kind} is empty"
        np.testing.assert_array_equal(stack.counts, expected.counts)
        np.testing.assert_array_equal(stack.phase_weighted, expected.phase_weighted)
