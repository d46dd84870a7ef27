"""Compares each move of stamped G-code with the original's, under the rules of each firmware that may print it.

Of a `Trace` it takes only the words, the commands and the positions. It never asks what a slicer calls a move.
"""

from collections.abc import Sequence

import numpy as np

from potsherd.arrays import Array
from potsherd.errors import InputError
from potsherd.media.printing.gcode.chunks import refusal
from potsherd.media.printing.gcode.dialects import Kind
from potsherd.media.printing.gcode.firmware import Firmware
from potsherd.media.printing.gcode.interpreter import Extruder, Trace
from potsherd.media.printing.gcode.modal import before, latest
from potsherd.media.printing.stamp.layout import SHIFT

from .layers import E_ROUNDING, SLACK, Z_ROUNDING, Beads, LayerTotals
from .lines import change_of_z, changed_commands, paired_lines

ERROR = 2e-6
"""Of a position in floating point, in millimetres."""
_MOST_GROWTH = 2 * SHIFT * SLACK
"""A layer's top and its bed may move opposite ways."""
_FEED_ROUNDING = 0.1
_RUN_BY_THE_MACHINE = [Kind.TOOL, Kind.SERVICE, Kind.UNKNOWN, Kind.HOME]


class FirmwaresDisagreeError(InputError):
    """The result would be right on one firmware, and wrong on another."""


def _same(old: Array, new: Array) -> Array:
    same: Array = (old == new) | (np.isnan(old) & np.isnan(new))
    return same


def _is_within_shift(filament: Array, added: Array) -> Array:
    found: Array = np.abs(added) < _MOST_GROWTH * np.abs(filament) + E_ROUNDING
    return found


class PhysicsCheck:
    def __init__(self, firmwares: Sequence[Firmware], name: str) -> None:
        self._name = name
        self._extruders = {firmware: (Extruder(firmware), Extruder(firmware)) for firmware in firmwares}
        self._layers = LayerTotals()
        self._bead_z = self._bead_lift = np.nan
        self._after_relative_e = False
        self._farthest = (0.0, 0)
        """The greatest change of Z, and its line."""

    def compare(self, old: Trace, new: Trace) -> tuple[Array, Array]:
        """Takes the next chunk of each file. Returns the lines of each that answer to one another."""
        old_at, new_at = paired_lines(old), paired_lines(new)
        if len(old_at) != len(new_at):
            raise refusal(self._name, old.first_line, "stamping would add or lose lines from here on")
        self._compare_commands(old, new, old_at, new_at)
        self._compare_moves(old, new, old_at, new_at)
        self._compare_firmwares(old, new, old_at, new_at)
        return old_at, new_at

    def finish(self) -> None:
        for line, fault in self._layers.faults(*self._farthest):
            raise refusal(self._name, line, f"stamping would {fault}")

    def require(self, old: Trace, old_at: Array, rules: dict[str, Array]) -> None:
        """Each rule names a fault, and says which of the lines are free of it."""
        for fault, is_right in rules.items():
            if not is_right.all():
                at = old_at[np.argmin(is_right)]
                raise refusal(self._name, old.first_line + at, f"stamping would {fault} at {old.shown(at)}")

    def _compare_commands(self, old: Trace, new: Trace, old_at: Array, new_at: Array) -> None:
        is_kept = old.motion[old_at] == new.motion[new_at]
        for at in changed_commands(old, new, old_at, new_at):
            lift = change_of_z(old.line(old_at[at]), new.line(new_at[at]))
            is_kept[at] &= lift is not None
            self._farthest = max(self._farthest, (abs(lift or 0), old.first_line + old_at[at]))
        same_path = np.all([_same(old.words[each][old_at], new.words[each][new_at]) for each in "XYIJRP"], axis=0)

        # Firmwares and macros differ in what a tool change or a pause does with E and F, so it must find the old ones.
        # After relative moves, E's position is an accident that nothing can rely on.
        after_relative_e = latest(old.has("E"), old.is_relative_e, self._after_relative_e)
        self._after_relative_e = after_relative_e[-1]
        at = np.flatnonzero(np.isin(old.kind[old_at], _RUN_BY_THE_MACHINE))
        was, now = old_at[at], new_at[at]
        finds_its_e = (
            after_relative_e[was]
            | old.is_relative_e[was]
            | (np.abs(new.e_before[now] - old.e_before[was]) < E_ROUNDING)
        )
        self.require(old, old_at, {"change a command": is_kept, "change the path in X and Y": same_path})
        self.require(old, was, {"leave E or F changed": finds_its_e & _same(old.feed[was], new.feed[now])})

    def _compare_moves(self, old: Trace, new: Trace, old_at: Array, new_at: Array) -> None:
        is_move = old.motion[old_at] > 0
        old_at, new_at = old_at[is_move], new_at[is_move]
        if not old_at.size:
            return
        z, filament, feed, length = old.z[old_at], old.filament[old_at], old.feed[old_at], old.length[old_at]
        lift, added, new_feed = new.z[new_at] - z, new.filament[new_at] - filament, new.feed[new_at]
        travels = (old.motion[old_at] > 1) | ((old.has("X") | old.has("Y"))[old_at] & (length != 0))
        is_bead = travels & (filament > 1e-8) & ~np.isnan(z)

        bead_z, bead_lift = latest(is_bead, z, self._bead_z), latest(is_bead, lift, self._bead_lift)
        rise, stretch = z - before(bead_z, self._bead_z), lift - before(bead_lift, self._bead_lift)
        self._bead_z, self._bead_lift = bead_z[-1], bead_lift[-1]
        # The shift is under half a layer, so this also keeps the layers in their order.
        is_torn = is_bead & (np.abs(stretch) > _MOST_GROWTH * np.abs(rise) + Z_ROUNDING)
        digs = ~is_bead & (rise > -ERROR) & (rise + stretch < -ERROR)
        keeps_speed = _same(feed, new_feed)
        is_slowed = (new_feed < feed) & (new_feed > feed / (1 + _MOST_GROWTH) - _FEED_ROUNDING)
        rules = {
            "print at a wrong height": ~is_torn & (np.isnan(lift) == np.isnan(z)),
            "take the nozzle below the layer being printed": ~digs,
            "push a wrong length of filament": ~is_bead | _is_within_shift(filament, added),
            "change a move of filament that does not print": is_bead | (np.abs(added) < ERROR),
            "raise the flow": ~(is_bead & ((filament + added) * new_feed > (filament + ERROR) * feed)),
            "change the speed of a move that does not print": is_bead | keeps_speed,
            "print at a wrong speed": keeps_speed | is_slowed,
        }
        self.require(old, old_at, rules)

        distance = np.abs(np.nan_to_num(lift))
        self._farthest = max(self._farthest, (distance.max(), old.first_line + old_at[distance.argmax()]))
        at = old_at[is_bead]
        x_travel, y_travel = np.abs(old.x[at] - old.x_before[at]), np.abs(old.y[at] - old.y_before[at])
        is_arc = old.motion[at] > 1
        self._layers.add(
            Beads(
                line=old.first_line + at,
                z=z[is_bead],
                lift=lift[is_bead],
                filament=filament[is_bead],
                added=np.where(np.abs(added) < ERROR, 0, added)[is_bead],
                length=np.nan_to_num(np.sqrt(x_travel**2 + y_travel**2)),
                x_travel=np.nan_to_num(x_travel),
                is_flat=z[is_bead] == old.z_before[at],
                is_arc=is_arc,
            )
        )

    def _compare_firmwares(self, old: Trace, new: Trace, old_at: Array, new_at: Array) -> None:
        """On each firmware, stamping must add to each move the filament that was judged above, and no great share."""
        judged = new.filament[new_at] - old.filament[old_at]
        for firmware, extruders in self._extruders.items():
            filament, new_filament = (
                extruder.follow(trace.words["E"], trace.modes, trace.kind, trace.value)[1][at]
                for extruder, trace, at in zip(extruders, (old, new), (old_at, new_at), strict=True)
            )
            added = new_filament - filament
            if (wrong := old_at[(np.abs(added - judged) > ERROR) | ~_is_within_shift(filament, added)]).size:
                remedy = (
                    "Firmwares differ on whether G90 and G91 apply to E. After each G90 or G91 above this line, add "
                    "M82 if the E values that follow are absolute, or M83 if they are relative"
                    if firmware.counts_relative_e
                    else "They do not count relative moves in E's position. Set it with G92 after the last M82"
                )
                reason = (
                    f"on {firmware.name}, stamping would push a wrong length of filament at {old.shown(wrong[0])}. "
                    f"{remedy}. Or say which firmware the printer has, with --firmware"
                )
                raise refusal(self._name, old.first_line + wrong[0], reason, FirmwaresDisagreeError)
