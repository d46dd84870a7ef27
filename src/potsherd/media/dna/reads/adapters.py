"""Cuts from reads what library preparation added: adapters, and the tails that single-strand kits leave."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from potsherd.media.dna.alphabet import from_letters

_TRUSEQ, _NEXTERA = from_letters("GATCGGAAGAGC"), from_letters("CTGTCTCTTATACA")
_LEAST_PARTIAL = 5
_TAIL, _LONGEST_TAIL = 6, 8
_PURINES, _PYRIMIDINES = from_letters("AG"), from_letters("CT")
_A = from_letters("A")
_ADAPTED_SHARE = 0.01  # chance alone gives 0.2%
_TAILED_SHARE = 0.12  # chance alone gives 3%


def _misread(adapter: bytes) -> re.Pattern[bytes]:
    """The adapter with one base wrong."""
    wrong = [re.escape(adapter[:at]) + b"." + re.escape(adapter[at + 1 :]) for at in range(len(adapter))]
    return re.compile(b"|".join(wrong), re.DOTALL)


class Trimmer:
    """Learns from the first reads of a file which adapter it has, and whether it has tails."""

    def __init__(self, sample: Sequence[bytes]) -> None:
        self._adapter = max((_TRUSEQ, _NEXTERA), key=lambda adapter: sum(adapter in read for read in sample))
        self._misread = _misread(self._adapter)
        sizes = range(len(self._adapter) - 1, _LEAST_PARTIAL - 1, -1)
        self._starts = tuple(self._adapter[:size] for size in sizes)  # longest first
        half = len(self._adapter) // 2
        self._halves = self._adapter[:half], self._adapter[half:]
        distinct = set(sample)
        inserts = list(map(self._insert, distinct))
        # Where reads end before any adapter, what looks like one is data.
        shortened = len(distinct.difference(inserts))
        self._has_adapter = shortened > min(2 + _ADAPTED_SHARE * len(distinct), len(distinct) / 2)
        ends = Counter(
            end
            for insert in inserts
            for end, evidence in zip((insert[:_TAIL], insert[-_TAIL:]), self._tail_evidence(insert), strict=True)
            if evidence == _TAIL
        )
        # Tails vary. A primer that looks like one is the same each time, on each of its two strands.
        tailed = ends.total() - sum(count for _, count in ends.most_common(4))
        self._has_tails = tailed > _TAILED_SHARE * len(distinct)

    def _insert(self, read: bytes) -> bytes:
        """What comes before the adapter, which may be whole, have one base wrong, or be cut off by the read's end."""
        end = read.find(self._adapter)
        if end < 0:
            # One wrong base leaves one half whole, which is much quicker to look for.
            has_a_half = self._halves[0] in read or self._halves[1] in read
            if has_a_half and (near := self._misread.search(read)):
                end = near.start()
            elif read.endswith(self._starts):
                partial = next(start for start in self._starts if read.endswith(start))
                end = len(read) - len(partial)
            else:
                return read
        # An A usually comes before the TruSeq adapter.
        return read[:end].removesuffix(_A) if self._adapter is _TRUSEQ else read[:end]

    @staticmethod
    def _tail_evidence(insert: bytes) -> tuple[int, int]:
        """A first read ends in C and T, and its mate starts with their complements."""
        leading_purines = insert[:_TAIL].translate(None, _PYRIMIDINES)
        trailing_pyrimidines = insert[-_TAIL:].translate(None, _PURINES)
        return len(leading_purines), len(trailing_pyrimidines)

    def inserts(self, reads: Sequence[bytes]) -> Iterator[bytes]:
        for insert in map(self._insert, reads) if self._has_adapter else reads:
            if self._has_tails:
                leading, trailing = self._tail_evidence(insert)
                if leading >= max(trailing, _TAIL - 1):
                    insert = insert[_TAIL:_LONGEST_TAIL].lstrip(_PURINES) + insert[_LONGEST_TAIL:]
                if trailing >= max(leading, _TAIL - 1):
                    insert = insert[:-_LONGEST_TAIL] + insert[-_LONGEST_TAIL:-_TAIL].rstrip(_PYRIMIDINES)
            yield insert
