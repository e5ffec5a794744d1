"""Whether two stores hold the same results."""

import numpy as np

from streamdas.store import Store


def assert_same_results(found, expected):
    with Store(found) as one, Store(expected) as other:
        for table in other.tables:
            columns = other.table(table)
            for name, column in one.table(table).items():
                np.testing.assert_array_equal(column, columns[name], f"{table}.{name}")
        assert_same_stacks(one, other)


def assert_same_stacks(one, other):
    for kind in ("gathers", "subarrays"):
        stack, expected = one.stack(kind), other.stack(kind)
        np.testing.assert_array_equal(stack.counts, expected.counts)
        np.testing.assert_array_equal(stack.phase_weighted, expected.phase_weighted)
