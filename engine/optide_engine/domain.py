"""Learning beyond which constraints the objective has no value."""

import numpy as np

from optide_engine.arrays import Floats


class Domain:
    """A constraint limits the domain if points that violate it have failed, and none has not."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.is_limited = False
        self._failed_beyond = self._defined_beyond = self._limiting = np.zeros(0, dtype=np.bool_)

    def observe(self, values: Floats, constraints: Floats) -> None:
        if constraints.shape[1] != len(self._limiting):
            none = np.zeros(constraints.shape[1], dtype=np.bool_)
            self._failed_beyond = self._defined_beyond = self._limiting = none
        violated, defined = constraints > 0, np.isfinite(values)
        if not self.is_limited and defined.all():  # The usual case.
            self._defined_beyond = self._defined_beyond | violated.any(axis=0)
            return
        self._failed_beyond = self._failed_beyond | violated[~defined].any(axis=0)
        self._defined_beyond = self._defined_beyond | violated[defined].any(axis=0)
        self._limiting = self._failed_beyond & ~self._defined_beyond
        self.is_limited = bool(self._limiting.any())

    def limits(self, constraints: Floats) -> Floats:
        """These constraints' values, with -inf for each that does not limit the domain."""
        if constraints.shape[-1] != len(self._limiting):
            return np.full(constraints.shape, -np.inf)
        return np.where(self._limiting, constraints, -np.inf)
