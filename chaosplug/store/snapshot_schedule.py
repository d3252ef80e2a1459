"""When to take a snapshot of the engine, in place of a longer journal."""

from __future__ import annotations

_REPLAY_IN_SNAPSHOTS = 10
_MOST_CALLS = 4096  # in case a stall made one snapshot seem slow


class SnapshotSchedule:
    """Weighs the time that the journal would take to replay against that of a snapshot.

    So snapshots add a fixed share to the engine's own time, however large its state, and opening
    the store costs a few snapshots at most. No result depends on when they are taken.

    A process that has timed no snapshot takes one at its first change. So commands that make one
    change and end leave each other nothing to replay.
    """

    def __init__(self) -> None:
        self._snapshot_seconds = 0.0
        self._journal_seconds = 0.0
        self._urgent = False

    def is_due(self, calls: int) -> bool:
        allowed = _REPLAY_IN_SNAPSHOTS * self._snapshot_seconds
        return self._urgent or self._journal_seconds >= allowed or calls >= _MOST_CALLS

    def called(self, seconds: float) -> None:
        self._journal_seconds += seconds

    def replayed(self, seconds: float) -> None:
        self._journal_seconds += seconds
        # Among many processes, the next to take its turn would have as much to catch up on.
        self._urgent |= seconds > self._snapshot_seconds

    def insist(self) -> None:
        self._urgent = True

    def loaded(self) -> None:
        self._journal_seconds, self._urgent = 0.0, False

    def taken(self, seconds: float) -> None:
        self._snapshot_seconds = seconds
        self.loaded()
