import copy
import random

import numpy
import pytest
from support import judge, random_data, saved

from cachemip import Error, Evaluator, Instance


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_the_judge_after_any_changes(seed):
    data, rng = random_data(seed), random.Random(seed)
    instance = Instance(**data)
    state, held = Evaluator(instance), [set() for _ in range(instance.caches)]
    for _ in range(100):
        cache, video = rng.randrange(instance.caches), rng.randrange(instance.videos)
        before = saved(data, held)
        if state.holds(cache, video):
            held[cache].remove(video)
            assert state.loss(cache, video) == state.remove(cache, video) == before - saved(data, held)
        elif instance.sizes[video] <= state.free(cache):
            held[cache].add(video)
            assert state.gain(cache, video) == state.add(cache, video) == saved(data, held) - before
        assert state.placement == list(map(sorted, held))
        assert state.videos(cache) == sorted(held[cache])
        assert state.score == instance.score(state.placement) == judge(data, held)
        assert state.saved == saved(data, held)


def test_a_refused_change_changes_nothing(example):
    state = Evaluator(example, {0: [2]})
    for change, cause in [
        (lambda: state.add(0, 3), "over capacity"),
        (lambda: state.add(0, 2), "already holds"),
        (lambda: state.remove(1, 2), "does not hold"),
        (lambda: state.gain(3, 0), "unknown cache 3"),
        (lambda: state.loss(0, -1), "not -1"),
        (lambda: state.best_cache(5), "unknown video 5"),
        (lambda: state.videos(3), "unknown cache 3"),
        (lambda: state.free("0"), "not '0'"),
    ]:
        with pytest.raises(Error, match=cause):
            change()
    assert (state.placement, state.free(0)) == ([[2], [], []], 20)


def test_the_best_cache_is_one_with_room(example):
    assert Evaluator(example).best_cache(3) == (0, 1500 * 900)
    assert Evaluator(example, {0: [2]}).best_cache(numpy.int64(3)) == (2, 1500 * 800)
    assert Evaluator(example).best_cache(0) is None


def test_a_copy_is_independent(example):
    state = Evaluator(example)
    other = copy.copy(state)
    other.add(cache=0, video=3)
    assert (state.score, repr(other)) == (0, "<Evaluator for 'example.in': score 337500, 1 copies>")
