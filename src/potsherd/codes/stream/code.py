"""The stream scheme: any large enough collection of pieces gives the message, from anywhere in the word."""

import logging
import re
from collections.abc import Iterable
from typing import Any, Self

from bitarray import bitarray

from potsherd.bits import BitsLike
from potsherd.codes.base import Code
from potsherd.codes.report import Recovery
from potsherd.errors import InputError
from potsherd.limits import MAX_LENGTH, whole_number
from potsherd.progress import Progress, silent
from potsherd.stages import logged_stage

MAX_BITS = 256

_log = logging.getLogger(__name__)


class StreamCode(Code):
    """NumPy is imported only on use, so that other schemes start without it."""

    scheme = "stream"
    _takes_odds = True

    @classmethod
    def _from_name(cls, numbers: str) -> Self | None:
        match = re.fullmatch("k([0-9]+)", numbers)
        return cls(whole_number("a stream's bits", int(match[1]), 1, MAX_BITS), 0, 0, False) if match else None

    @property
    def name(self) -> str:
        return f"{self.scheme}{self._version}-k{self.bits}"

    @property
    def length(self) -> int:
        from .generator import PERIOD

        return PERIOD

    def encode(self, message: BitsLike, *, length: int | None = None, progress: Progress | None = None) -> bitarray:
        from .generator import as_bitarray, generator_for

        if length is None:
            raise InputError(f"a word of {self.name} may have any length; say which, such as 600")
        length = whole_number("length", length, 1, MAX_LENGTH)
        with logged_stage(_log, "encode") as counts:
            counts["message bits"], counts["codeword bits"] = self.bits, length
            word = as_bitarray(generator_for(self.bits).period_of(self._message(message)))
            word *= -(-length // len(word))
            del word[length:]
        return word

    def recover(
        self,
        fragments: Iterable[Any],
        *,
        among: Iterable[BitsLike] | None = None,
        confirmed: bool = False,
        progress: Progress | None = None,
    ) -> Recovery:
        from .recovery import recover

        return recover(self.bits, fragments, among, progress or silent)
