"""A placement that is changed one copy at a time."""

from typing import Any

from . import _native
from ._instance import Instance, compiled
from ._placement import Placement


class Evaluator(_native.Evaluator):
    """For writing heuristics: what one copy gains or loses, and adding or removing it, without scoring all again.

    It starts from `placement`, or with empty caches. Its placement is always valid, and a call that raises changes
    nothing. Gains and losses are milliseconds saved over all requests. ``copy.copy`` makes an independent one.

    >>> instance = Instance.generate("small")
    >>> state = Evaluator(instance)
    >>> for video in range(instance.videos):
    ...     if best := state.best_cache(video):
    ...         gain = state.add(best[0], video)
    >>> state.score == instance.score(state.placement) > 0
    True
    """

    __slots__ = ("_instance",)
    _instance: Instance

    def __new__(cls, instance: Instance, placement: Placement | None = None) -> "Evaluator":
        state = super().__new__(cls, compiled(instance), {} if placement is None else instance._plain(placement))
        state._instance = instance
        return state

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._instance, self.placement)

    def __repr__(self) -> str:
        return f"<Evaluator for {self._instance.name!r}: score {self.score}, {sum(map(len, self.placement))} copies>"
