"""Finds sound blocks in a demodulator's output, where they may start at any bit and be inverted."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from bitarray import bitarray
from numpy.typing import NDArray

from .frame import HEADER_BYTES, LONGEST_BLOCK, MAGICS, Framing, framing_of, identity_at, index_at

_End = Literal["big", "little"]
_ENDS: tuple[_End, ...] = ("big", "little")
_WINDOW_BYTES = 4  # they hold a magic of three bytes, at whichever bit it starts
_MOST_CLAIMS = 1000

# The bytes that stand for a bit, where there is one to a byte; the lowest bit of each is its value. GNU Radio's
# correlator keeps a flag in the second bit. Other bytes are dropped, so a text's line ends and encoding do not matter.
_DIGITS = (b"\0\1\2\3", b"01")
_LOWEST_BIT = bytes(byte & 1 for byte in range(256))


class Burst(NamedTuple):
    """Sound blocks that follow one another, as they were written."""

    identity: bytes
    indexes: range
    blocks: bytes


class _Form(NamedTuple):
    """One way in which bytes may lie in packed bits."""

    shift: int
    packed_from: _End
    """The end of each captured byte that holds the earliest bit."""
    sent_from: _End
    """The end of each data byte that the modem sent first."""
    is_inverted: bool

    def read(self, packed: bytes, start: int, size: int) -> bytes:
        captured = bitarray(buffer=packed[start : start + size + 1], endian=self.packed_from)
        bits = bitarray(captured[self.shift : self.shift + 8 * size], endian=self.sent_from)
        return (~bits if self.is_inverted else bits).tobytes()

    def window(self, magic: bytes) -> int:
        """The four captured bytes that hold this magic, with zeros around it."""
        sent, captured = bitarray(buffer=magic, endian=self.sent_from), bitarray(32, endian=self.packed_from)
        captured[self.shift : self.shift + len(sent)] = ~sent if self.is_inverted else sent
        return int.from_bytes(captured.tobytes())


_AS_WRITTEN = _Form(0, "big", "big", False)


class BitScan:
    """Tries every form at every place, so that no capture has to be told apart by guessing.

    A block's check decides. Blocks that lie in the input just as they were written are left to the ordinary scan.
    """

    def __init__(self) -> None:
        self.broken: Counter[bytes] = Counter()
        """The identities that headers claimed, where no sound block followed."""
        self.has_given_up = False

    def bursts(self, chunks: Iterable[bytes]) -> Iterator[Burst]:
        as_packed = _PackedScan(self, skips=_AS_WRITTEN)
        as_digits = [(_Packer(digits), _PackedScan(self, skips=None)) for digits in _DIGITS]
        for chunk in chunks:
            yield from as_packed.feed(chunk)
            for packer, scan in as_digits:
                yield from scan.feed(packer.packed(chunk))
        yield from as_packed.feed(b"", is_last=True)
        for packer, scan in as_digits:
            yield from scan.feed(packer.rest(), is_last=True)


class _Packer:
    def __init__(self, digits: bytes) -> None:
        self._others = bytes(byte for byte in range(256) if byte not in digits)
        self._bits = bitarray(endian="big")

    def packed(self, chunk: bytes) -> bytes:
        self._bits.pack(chunk.translate(_LOWEST_BIT, self._others))
        whole = len(self._bits) // 8 * 8
        ready, self._bits = self._bits[:whole], self._bits[whole:]
        return ready.tobytes()

    def rest(self) -> bytes:
        return self._bits.tobytes()


class _PackedScan:
    """Holds one chunk, and before it at most one block that has not yet arrived in full."""

    def __init__(self, owner: BitScan, skips: _Form | None) -> None:
        self._owner, self._skips, self._held = owner, skips, b""
        self._patience = 64 * LONGEST_BLOCK

    def feed(self, chunk: bytes, is_last: bool = False) -> Iterator[Burst]:
        packed, reached = self._held + chunk, 0
        # Broken blocks cost about their own size to check. Only forged headers can cost much more.
        self._patience += 4 * len(chunk)
        settled = max(0, len(packed) - HEADER_BYTES)
        for start, form in _magics_in(packed):
            if start >= settled:
                break
            if start < reached:
                continue
            header = form.read(packed, start, HEADER_BYTES)
            framing, first = framing_of(identity_at(header, 0)), index_at(header, 0)
            if framing is None or first >= framing.geometry.total:
                continue
            room = (len(packed) - start - bool(form.shift)) // framing.block_bytes
            if not room and not is_last:
                settled = start
                break
            if self._patience < 0:
                self._owner.has_given_up = True
            elif blocks := _sound_blocks(packed, start, form, framing, range(first, first + room)):
                reached = start + len(blocks)
                if form != self._skips:
                    yield Burst(framing.identity, range(first, first + len(blocks) // framing.block_bytes), blocks)
            else:
                self._note_broken(framing)
        self._held = packed[max(settled, reached) :]

    def _note_broken(self, framing: Framing) -> None:
        self._patience -= framing.block_bytes
        if len(self._owner.broken) < _MOST_CLAIMS or framing.identity in self._owner.broken:
            self._owner.broken[framing.identity] += 1


def _sound_blocks(packed: bytes, start: int, form: _Form, framing: Framing, indexes: range) -> bytes:
    """As many of these blocks as follow one another from `start`."""
    step, count, most = framing.block_bytes, 0, min(indexes.stop, framing.geometry.total) - indexes.start
    parts = []
    while count < most:
        batch = min(most - count, max(1, count))  # they double, so that a short burst costs little more than its length
        blocks = form.read(packed, start + count * step, batch * step)
        sound = framing.sound_blocks(blocks, 0, indexes[count], batch)
        parts.append(blocks[: sound * step])
        count += sound
        if sound < batch:
            break
    return b"".join(parts)


def _magics_in(packed: bytes) -> Iterator[tuple[int, _Form]]:
    """In order, each byte in which a magic starts, and its form.

    In every form, a magic fills the two middle bytes of its window. One look at each pair of bytes therefore rules out
    all but about one place in 400, and only those are compared with each form.
    """
    count = len(packed) - _WINDOW_BYTES + 1
    if count <= 0:
        return
    forms, is_middle = _magic_windows()
    starts = np.flatnonzero(is_middle.take(np.ndarray(count, "<u2", packed, offset=1, strides=(1,))))
    windows = np.ndarray(count, ">u4", packed, strides=(1,))[starts].astype(np.uint32)
    found: list[tuple[int, _Form]] = []
    for mask, form_of in forms.items() if len(starts) else ():
        masked = windows & np.uint32(mask)
        matches = np.isin(masked, np.array(list(form_of), np.uint32))
        found += zip(starts[matches].tolist(), map(form_of.__getitem__, masked[matches].tolist()), strict=True)
    yield from sorted(found)


@cache
def _magic_windows() -> tuple[dict[int, dict[int, _Form]], NDArray[np.bool_]]:
    """For each mask, the form that each masked window shows; and which pairs of bytes are the middle of a window."""
    forms: dict[int, dict[int, _Form]] = {}
    is_middle = np.zeros(2**16, np.bool_)
    for shift, packed_from, sent_from, is_inverted in product(range(8), _ENDS, _ENDS, (False, True)):
        form = _Form(shift, packed_from, sent_from, is_inverted)
        mask = form._replace(is_inverted=False).window(b"\xff\xff\xff")
        for window in map(form.window, MAGICS):
            # With no shift, two forms read alike. The first is kept, and `_AS_WRITTEN` comes first of all.
            forms.setdefault(mask, {}).setdefault(window, form)
            is_middle[int.from_bytes(window.to_bytes(_WINDOW_BYTES)[1:3], "little")] = True
    return forms, is_middle
