"""The bound on single BDD operations."""

import pytest

from games.bdd import Manager, TooLarge


def test_an_exploding_operation_is_stopped_and_leaves_the_manager_usable():
    manager = Manager(bound=2**22)
    left, right = ([manager.variable((side, index)) for index in range(40)] for side in "lr")
    with pytest.raises(TooLarge), manager.bounded():
        manager.conj(one.equiv(other) for one, other in zip(left, right, strict=True))
    assert manager.support(left[0] & right[1]) == {("l", 0), ("r", 1)}


def test_other_errors_pass_through():
    with pytest.raises(ValueError, match="mine"), Manager().bounded():
        raise ValueError("mine")
