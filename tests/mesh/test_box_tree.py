import numpy as np
import pytest

from femheat.mesh.box_tree import BoundingBoxTree


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("count", [1, 2, 7, 64, 301])
@pytest.mark.parametrize("asked", [1, 40, 300])
def test_the_tree_finds_what_trying_every_pair_finds(dim, count, asked):
    random = np.random.default_rng([dim, count])
    # Whole numbers give many boxes that only touch, and some that are points.
    low, high = np.sort(random.integers(0, 9, (2, dim, count)), axis=0)
    start, end = np.sort(random.integers(0, 9, (2, dim, asked)), axis=0)
    found = BoundingBoxTree(low, high, random.permutation(count)).overlaps(start, end)
    overlap = (start[:, :, None] <= high[:, None]) & (low[:, None] <= end[:, :, None])
    assert sorted(np.transpose(found).tolist()) == np.argwhere(overlap.all(axis=0)).tolist()


def test_a_search_can_be_stopped_before_it_lists_all_pairs():
    def check_count(count):
        if count > 10_000:
            raise OverflowError(count)

    corners = np.zeros((2, 1_000))
    with pytest.raises(OverflowError) as caught:
        BoundingBoxTree(corners, corners, np.arange(1_000)).overlaps(corners, corners, check_count)
    assert caught.value.args[0] <= 2 * 10_000
