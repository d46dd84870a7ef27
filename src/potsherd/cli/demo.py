"""demo: the whole idea on one screen."""

from argparse import Namespace
from itertools import count
from typing import NamedTuple

from bitarray import bitarray

from potsherd.bits import from_bytes, show
from potsherd.channel.attacks import random_attack, seeded
from potsherd.codes.planner import design

from .options import Commands, add_command, integer
from .terminal import finish

_TEXT = "potsherd"
_BREAKS = 4
_LOSS = 24
_WIDTH = 72


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", demo, "watch a message survive being broken")
    parser.add_argument(
        "--seed", type=integer, default=1, metavar="N", help="another number gives other cuts (default: 1)"
    )


def _start_of(bits: bitarray, most: int) -> str:
    return bits.to01() if len(bits) <= most else bits[: most - 3].to01() + "..."


class _MarkedSpan(NamedTuple):
    start: int
    stop: int
    mark: str


def _bar(parts: list[_MarkedSpan], length: int) -> str:
    """The parts to scale, from left to right."""
    drawn = []
    for part in sorted(parts):
        columns = (part.stop - part.start) * (_WIDTH - 8) // length
        drawn.append(part.mark * max(1, columns))
    return "|" + "|".join(drawn) + "|"


def demo(options: Namespace) -> None:
    message = from_bytes(_TEXT.encode())
    code = design(len(message), _BREAKS, _LOSS)
    word = code.encode(message)
    rng = seeded(options.seed)
    attacks = (random_attack(code.length, _BREAKS, _LOSS, rng) for _ in count())
    attack = next(attack for attack in attacks if len(attack.withheld) == 1)
    spans = attack.spans(code.length)
    arrivals = [at for at in range(len(spans)) if at not in attack.withheld]
    while arrivals == sorted(arrivals):
        rng.shuffle(arrivals)
    fragments = [word[slice(*spans[at])] for at in arrivals]
    report = code.recover(fragments)

    letters = "ABCDE"
    letter_of = dict(zip(arrivals, letters, strict=False))
    cut = [_MarkedSpan(start, stop, letter_of.get(at, "x")) for at, (start, stop) in enumerate(spans)]
    laid = [_MarkedSpan(place.start, place.stop, letters[place.fragment]) for place in report.placements]
    laid += [_MarkedSpan(start, stop, "?") for start, stop in report.gaps]
    lines = [
        f"1. A message of {code.bits} bits: {_TEXT!r}",
        "",
        f"2. The code {code.name} makes it a codeword of {code.length:,} bits.",
        f"   {_start_of(word, _WIDTH)}",
        "",
        f"3. Someone cuts it in {_BREAKS} places and keeps back a piece of {attack.lost(code.length)} bits (x).",
        f"   {_bar(cut, code.length)}",
        "",
        "4. The rest arrive in no order, with nothing to say where they belong.",
        *(f"   {letters[at]} {len(bits):>5} bits  {_start_of(bits, _WIDTH - 14)}" for at, bits in enumerate(fragments)),
        "",
        "5. potsherd works out where each one lay, and fills the gap (?).",
        f"   {_bar(laid, code.length)}",
        "",
        f"6. Recovered: {report.message.tobytes().decode()!r}, confirmed by {report.confirming_bits:,} spare bits.",
        f"   Any {_BREAKS} cuts and any {_LOSS} lost bits give the same answer. Try --seed 2.",
    ]
    data = {
        "code": code.name,
        "message": show(report.message),
        "codeword": word.to01(),
        "cuts": attack.cuts,
        "fragments": [fragment.to01() for fragment in fragments],
    }
    finish(options, data, "\n".join(lines))
