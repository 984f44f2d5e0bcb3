"""Putting choices to a person without asking what they have already said."""

from optide_engine.arrays import Floats
from optide_engine.memory import keys_of
from optide_engine.search import Search

_MOST_SKIPPED_IN_A_ROW = 1_000


class Interview:
    """With integers and categories, a third of the groups or more would be repeats."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._seen: set[bytes] = set()
        self._verdicts: dict[tuple[bytes, bytes], bool] = {}
        """For a winner and a loser: whether the win was clear, since a tie goes to the first."""
        self._skipped = 0

    @property
    def has_shown_everything(self) -> bool:
        return len(self._seen) >= self._search.space.size and not self._search.noisy

    def choose(self, group: Floats) -> int:
        """The preferred row, by earlier answers if they decide it."""
        search = self._search
        keys = keys_of(search.space.decode(search.clip(group)))
        # Only `Search.choose` can end the run, so it must not be passed over for ever.
        if search.remaining and self._skipped < _MOST_SKIPPED_IN_A_ROW and not search.noisy:
            for row in range(len(keys)):
                if self._is_known_to_win(keys, row):
                    self._skipped += 1
                    return row
        choice = int(search.choose([group])[0])
        if len(set(keys)) > 1:
            self._skipped = 0
            self._seen.update(keys)
        for row, key in enumerate(keys):
            if row < choice or self._is_clear(key, keys[choice]):  # The newer answer stands.
                self._verdicts.pop((key, keys[choice]), None)
            self._verdicts[keys[choice], key] = row < choice or self._is_clear(keys[choice], key)
        return choice

    def _is_known_to_win(self, keys: list[bytes], row: int) -> bool:
        winner = keys[row]
        return all(self._is_clear(winner, key) for key in keys[:row]) and all(
            key == winner or (winner, key) in self._verdicts for key in keys[row + 1 :]
        )

    def _is_clear(self, winner: bytes, loser: bytes) -> bool:
        return self._verdicts.get((winner, loser), False)
