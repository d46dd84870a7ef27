"""Names the objects on a plate that hold too little of its stamp."""

from collections.abc import Sequence

import numpy as np

from potsherd.arrays import Array
from potsherd.media.printing.gcode.objects import PrintedObject
from potsherd.wording import counted, listed, quoted

from .layer_budget import FEWEST_WITH_REGISTER
from .layer_grid import PLAIN_LAYERS, are_among

_LEAST_SHARE_OF_TOPS = 0.6
_UNNAMED, _AT_RISK = "too short to be named", "so short that a finder may need a register"


def object_warnings(objects: Sequence[PrintedObject], tops: Array, height: float, needed: int) -> tuple[str, ...]:
    """`needed` is how many stamped layers name a part. An object that holds nearly all of them is as good as any."""
    stamped = tops[PLAIN_LAYERS:-1]
    by_verdict: dict[str, list[str]] = {}
    for each in objects if len(objects) > 1 else ():
        held = _bits_held(each, stamped, height)
        if held < min(needed, len(stamped) - 1):
            verdict = _UNNAMED if held < FEWEST_WITH_REGISTER else _AT_RISK
            by_verdict.setdefault(verdict, []).append(f"{_described(each)} holds only {counted(held, 'bit')}")
    return tuple(
        f"{len(group)} of the {len(objects)} objects {'is' if len(group) == 1 else 'are'} {verdict}: {listed(group)}"
        for verdict, group in by_verdict.items()
    )


def _bits_held(printed: PrintedObject, stamped: Array, height: float) -> int:
    """An object with thicker layers shows only every second top, or fewer, and a finder can read none of them."""
    shown = int(are_among(stamped, printed.levels, height).sum())
    spanned = np.count_nonzero((stamped >= printed.levels[0]) & (stamped <= printed.levels[-1]))
    return shown if shown >= _LEAST_SHARE_OF_TOPS * spanned else 0


def _described(printed: PrintedObject) -> str:
    box = printed.box
    name = quoted(printed.label) if printed.label else "the one"
    return f"{name} at X{(box.left + box.right) / 2:.0f} Y{(box.front + box.back) / 2:.0f}"
