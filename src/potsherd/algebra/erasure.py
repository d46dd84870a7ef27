"""The erasure layer: `total` symbols, of which any `total - spare` give the rest."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from mmap import mmap
from operator import xor
from typing import NamedTuple

from potsherd.engine import kernel
from potsherd.progress import Progress, cores, silent

from .field import MAX_FIELD_BITS, Field, field
from .recurrence import Recurrence
from .roots import roots

_STRIPE_BYTES = 4096
_BYTES_A_STEP = 2**28
"""About how much `fill` does between reports of progress. Each step repeats the set-up."""
_BYTES_A_THREAD = 2**19
_SMALL_BUFFER_BYTES = 2**22
_CACHE_LINE = 64
_MOST_SYNDROME_PRODUCTS = 2**26
_QUIET_SYNDROMES = 8


def spare_blocks(breaks: int, loss: int, block_size: int) -> int:
    """The most blocks that an attack can spoil."""
    return breaks + max(0, loss - 1) // block_size if breaks else 0


@dataclass(frozen=True)
class ErasureCode(ABC):
    """A systematic Reed-Solomon code. The data are the first symbols, and encoding fills in the others."""

    total: int
    spare: int

    @cached_property
    def needed(self) -> int:
        return self.total - self.spare

    @abstractmethod
    def fill(self, rows: bytearray | mmap, missing: Sequence[int], progress: Progress = silent) -> None:
        """Fill the missing rows of a buffer that has one for each symbol. They increase, and start as zeros."""


class _StreamPlan(NamedTuple):
    starts: range
    """Of the stripe of columns that each pass takes."""
    buffer_rows: int


@dataclass(frozen=True)
class ByteErasure(ErasureCode):
    """A symbol is the last `size` bytes of its row, a multiple of 8."""

    size: int

    @property
    def is_small(self) -> bool:
        """Whether GF(2^16), which is faster, has points enough for the symbols and for the transforms."""
        return self.total <= 2**16 and self.spare <= 2**15

    @property
    def _field(self) -> Field:
        return field(16 if self.is_small else 64)

    @property
    def _threads(self) -> int:
        return min(cores(), 1 + self.total * self.size // _BYTES_A_THREAD)

    def fill(self, rows: bytearray | mmap, missing: Sequence[int], progress: Progress = silent) -> None:
        if not missing:
            return
        stride = len(rows) // self.total
        step = _STRIPE_BYTES * max(1, _BYTES_A_STEP // (_STRIPE_BYTES * self.total))
        starts = range(stride - self.size, stride, step)
        for done, start in enumerate(starts, 1):
            kernel.fill_words(self._field, rows, stride, start, min(start + step, stride), missing, self._threads)
            progress("Computing blocks", done, len(starts))

    def fill_from_stream(
        self,
        rows: Callable[[], Iterable[bytes | bytearray | memoryview]],
        missing: Sequence[int],
        out: bytearray | mmap,
        memory: int,
    ) -> None:
        """`fill`, for rows that are read in order and not kept. The missing symbols end the rows of `out`.

        `rows` gives batches of symbols, and is called once for each of `passes`. A batch may be overwritten as soon
        as the next is asked for. Other threads do the arithmetic meanwhile.
        """
        stride, plan = len(out) // len(missing), self._plan_stream(len(missing), memory)
        for start in plan.starts:
            size = min(plan.starts.step, self.size - start)
            filler = kernel.start_filling(self._field, self.total, missing, size, plan.buffer_rows, self._threads)
            for batch in rows():
                filler.take(batch, self.size, start)
            filler.finish(out, stride, stride - self.size + start)
            del filler  # before the next takes its memory

    def passes(self, lost: int, memory: int) -> int:
        """How often `fill_from_stream` reads the rows, to fill `lost` of them in `memory` bytes."""
        return len(self._plan_stream(lost, memory).starts)

    def memory_for_one_pass(self, lost: int) -> int:
        """The least in which it reads them once: at most 1.5 times the lost symbols, or 8 MB more than them."""
        return (lost + 2 * min(self._buffer_choices(lost))) * _whole_lines(self.size)

    def _buffer_choices(self, lost: int) -> list[int]:
        """Rows for each of the kernel's two buffers, fastest first. Each full one costs a sweep of the syndromes."""
        chunk = 1 << (lost - 1).bit_length()
        few = 1 << max(1, min(self.total, _SMALL_BUFFER_BYTES // _whole_lines(self.size))).bit_length() - 1
        return [max(few, chunk // 4), max(few, chunk // 8)]

    def _plan_stream(self, lost: int, memory: int) -> _StreamPlan:
        plans = []
        for buffer_rows in self._buffer_choices(lost):
            widest = _CACHE_LINE * max(1, memory // (_CACHE_LINE * (lost + 2 * buffer_rows)))
            passes = -(-self.size // widest)
            plans.append(_StreamPlan(range(0, self.size, _whole_lines(-(-self.size // passes))), buffer_rows))
        return min(plans, key=lambda plan: len(plan.starts))


def _whole_lines(size: int) -> int:
    return -(-size // _CACHE_LINE) * _CACHE_LINE


class _Columns(NamedTuple):
    """Neighbouring columns of one width."""

    field: Field
    number: int


@dataclass(frozen=True)
class NumberErasure(ErasureCode):
    """A symbol is the last `width` bits of its row, split into near-equal columns that each have their own field."""

    width: int

    @cached_property
    def _columns(self) -> list[_Columns]:
        """From the high bits down. The first columns take the odd bits, one each."""
        count = -(-self.width // MAX_FIELD_BITS)
        bits, wider = divmod(self.width, count)
        narrow = _Columns(field(bits), count - wider)
        return [_Columns(field(bits + 1), wider), narrow] if wider else [narrow]

    def fill(self, rows: bytearray | mmap, missing: Sequence[int], progress: Progress = silent) -> None:
        stride = len(rows) // self.total
        first_bit = 8 * stride - self.width
        for gf, count in self._columns:
            kernel.fill_columns(gf, rows, stride, first_bit, count, missing)
            first_bit += count * gf.bits

    def restore(self, known: Mapping[int, int]) -> dict[int, int]:
        """`fill`, for numbers: the symbols that are not among the known ones."""
        assert len(known) >= self.needed
        if len(known) == self.total:
            return {}
        size = (self.width + 7) // 8
        missing = [index for index in range(self.total) if index not in known]
        rows = bytearray().join([known.get(index, 0).to_bytes(size) for index in range(self.total)])
        self.fill(rows, missing)
        return {index: int.from_bytes(rows[index * size : index * size + size]) for index in missing}

    def wrong_symbols(self, known: Mapping[int, int], most_errors: int = 2**30) -> list[int] | None:
        """The known symbols that are wrong, or None if there are too many to tell. Each costs two spare ones.

        It looks at one column, so symbols should be scrambled: a wrong one is then wrong in every column.

        Let V vanish at the missing indexes. Syndrome j is the sum of symbol[i] * V(i) * i^j over the known i.
        The true symbols add nothing to it while j is below the number of known symbols to spare, so it is a
        sum of one geometric sequence for each wrong symbol, whose ratio is that symbol's index. Those ratios
        are the roots of the sum's shortest recurrence, which twice as many syndromes as errors determine.

        The search stops once a few further syndromes have left the recurrence as it is. The answer is then
        probable, not proved, and the caller must check what it restores.
        """
        if len(known) <= self.needed:
            return []
        gf = self._columns[-1].field
        mask = (1 << gf.bits) - 1
        points = list(known)
        missing = [index for index in range(self.total) if index not in known]
        vanishing = kernel.vanishing_values(gf, missing, self.total)
        summands = kernel.multiply(gf, [known[i] & mask for i in points], [vanishing[i] for i in points])

        affordable = max(_QUIET_SYNDROMES, min(2 * most_errors, _MOST_SYNDROME_PRODUCTS // self.total))
        most_syndromes = min(len(known) - self.needed, affordable)
        recurrence = Recurrence(gf)
        while recurrence.terms < min(most_syndromes, 2 * recurrence.order + _QUIET_SYNDROMES):
            recurrence.take(reduce(xor, summands))
            summands = kernel.multiply(gf, summands, points)
        if 2 * recurrence.order > recurrence.terms:
            return None
        wrong = [root for root in roots(gf, recurrence.polynomial) if root in known]
        return wrong if len(wrong) == recurrence.order else None
