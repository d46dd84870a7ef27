"""How often reads have each kind of error, and so which method suits them."""

from typing import NamedTuple

_INDELS_FOR_CONSENSUS_FIRST, _INDELS_FOR_CONSENSUS_ONLY = 0.008, 0.03


class ErrorRates(NamedTuple):
    substitution: float = 0.03
    insertion: float = 0.03
    deletion: float = 0.03


class ErrorProfile(NamedTuple):
    """From a sample. `rates` is None if no two reads are alike enough to tell."""

    rates: ErrorRates | None
    usual_length: int

    @property
    def indels(self) -> float:
        return self.rates.insertion + self.rates.deletion if self.rates else 0.0

    @property
    def consensus_first(self) -> bool:
        return self.indels >= _INDELS_FOR_CONSENSUS_FIRST

    @property
    def assembly_may_help(self) -> bool:
        """Assembly lays reads side by side without gaps."""
        return self.indels < _INDELS_FOR_CONSENSUS_ONLY
