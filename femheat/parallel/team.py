"""The ranks of one run: rank 0 names the next collective operation, and all carry it out."""

import itertools
import time
import weakref
from typing import Any

from femheat.parallel.rank import Rank

# A waiting rank sleeps for this share of its wait so far, up to so many seconds. That delays an
# operation by 5 % at most.
_SLEEP_SHARE, _MAX_SLEEP = 0.05, 0.02


class Team:
    """`is_synchronised` is false if rank 0 left an operation early, so the others are stuck."""

    def __init__(self, world: Any) -> None:
        self._world, self._rank = world, Rank(world)
        self.size: int = world.size
        self.is_synchronised = True
        self._keys = itertools.count()
        self._released: list[int] = []

    def new_key(self) -> int:
        return next(self._keys)

    def release_with(self, owner: object, key: int) -> None:
        """Every rank frees what it holds under the key, once the owner is gone."""
        weakref.finalize(owner, self._released.append, key)

    def call(self, operation: str, *arguments: Any, given: Any = None) -> Any:
        """On rank 0: have every rank run a method of `Rank`."""
        self.is_synchronised = False
        released = [self._released.pop() for _ in range(len(self._released))]
        self._broadcast((operation, arguments, released))
        self._rank.release(released)
        answer = getattr(self._rank, operation)(*arguments, given=given)
        self.is_synchronised = True
        return answer

    def dismiss(self, status: int) -> None:
        """On rank 0: end `serve` on the others."""
        self._broadcast((None, status, []))

    def serve(self) -> int:
        """On the other ranks: follow rank 0, and return its exit status."""
        while True:
            operation, arguments, released = self._broadcast(None)
            if operation is None:
                return int(arguments)
            self._rank.release(released)
            getattr(self._rank, operation)(*arguments)

    def _broadcast(self, message: Any) -> Any:
        # A blocking call would spin, on cores that rank 0 can use while it meshes or writes.
        arrival, begin = self._world.Ibarrier(), time.monotonic()
        while not arrival.Test():
            time.sleep(min(_SLEEP_SHARE * (time.monotonic() - begin), _MAX_SLEEP))
        return self._world.bcast(message)
