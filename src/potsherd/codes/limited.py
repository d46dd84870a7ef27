"""What the schemes share that survive every attack within stated limits."""

import logging
import re
from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import ClassVar, Self

from bitarray import bitarray

from potsherd.bits import BitsLike, as_fragments
from potsherd.channel.fragments import Fragment
from potsherd.errors import InputError
from potsherd.limits import MAX_BITS, MAX_LENGTH, attack_limits, whole_number
from potsherd.memory import collector_paused
from potsherd.progress import Progress, silent
from potsherd.stages import logged_stage

from .answer import Answer, answer
from .base import Code
from .readings import as_given
from .report import Recovery
from .scheme import Scheme

_NUMBERS_IN_A_NAME = re.compile(r"k([0-9]+)-t([0-9]+)-s([0-9]+)(-u)?")

_log = logging.getLogger(__name__)


class LimitedCode(Code, Scheme):
    _by_default: ClassVar[bool] = False
    """`design` may pick it unasked. Never true of a new scheme, since programs design a code again to decode."""

    @classmethod
    def _for_job(cls, bits: int, breaks: int, loss: int, oriented: bool) -> Self:
        return cls(whole_number("bits", bits, 1, MAX_BITS), *attack_limits(breaks, loss), bool(oriented))

    @classmethod
    def _from_name(cls, numbers: str) -> Self | None:
        if not (match := _NUMBERS_IN_A_NAME.fullmatch(numbers)):
            return None
        bits, breaks, loss, unoriented = match.groups()
        return cls._for_job(int(bits), int(breaks), int(loss), not unoriented)

    def __post_init__(self) -> None:
        if self.length > MAX_LENGTH:
            raise InputError(
                f"{self.name} would take {self.length:,} bits, and the limit is {MAX_LENGTH:,}; "
                "ask for fewer breaks or less loss"
            )

    @cached_property
    def name(self) -> str:
        suffix = "" if self.oriented else "-u"
        return f"{self.scheme}{self._version}-k{self.bits}-t{self.breaks}-s{self.loss}{suffix}"

    def encode(self, message: BitsLike, *, length: int | None = None, progress: Progress | None = None) -> bitarray:
        if length not in (None, self.length):
            raise InputError(f"a codeword of {self.name} has {self.length:,} bits; only a stream code takes a length")
        bits = self._message(message)
        with logged_stage(_log, "encode") as counts:
            counts["message bits"], counts["codeword bits"] = self.bits, self.length
            return self._encode(bits, progress or silent)

    def decode(
        self,
        fragments: Iterable[BitsLike],
        *,
        among: Iterable[BitsLike] | None = None,
        confirmed: bool = False,
        progress: Progress | None = None,
    ) -> bitarray:
        with collector_paused():
            return self._answer(fragments, among, confirmed, progress).evidence.message

    def recover(
        self,
        fragments: Iterable[BitsLike],
        *,
        among: Iterable[BitsLike] | None = None,
        confirmed: bool = False,
        progress: Progress | None = None,
    ) -> Recovery:
        with collector_paused():
            return self._answer(fragments, among, confirmed, progress).report()

    def _answer(
        self, fragments: Iterable[BitsLike], among: object, confirmed: bool, progress: Progress | None
    ) -> Answer:
        if among is not None:
            raise InputError(f"only a stream code decodes among known messages, and {self.name} is none")
        readings = as_given([Fragment(bits) for bits in as_fragments(fragments)])
        return answer(self, readings, progress or silent, confirmed)

    @abstractmethod
    def _weak_points(self) -> list[int]:
        """Offsets at which cuts do most harm."""


def with_limits(code: Code, purpose: str) -> LimitedCode:
    """Refuse a code that promises nothing against a chosen attack."""
    if not isinstance(code, LimitedCode):
        raise InputError(f"{purpose} takes a code with limits, such as block1-k128-t4-s32-u, and {code.name} has none")
    return code
