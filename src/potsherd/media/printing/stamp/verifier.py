"""Runs the stamped G-code in a second interpreter, and compares what it does with the original, line by line."""

import numpy as np

from potsherd.arrays import Array
from potsherd.errors import InputError
from potsherd.media.printing.gcode.chunks import refusal
from potsherd.media.printing.gcode.dialects import Kind
from potsherd.media.printing.gcode.firmware import Firmware
from potsherd.media.printing.gcode.interpreter import Extruder, Interpreter, Trace
from potsherd.media.printing.gcode.modal import latest
from potsherd.media.printing.gcode.toolpath import ToolpathBuilder

from .layer_grid import stamped_grid
from .plan import StampPlan
from .rewriter import Rewritten

_Z_ERROR = 2e-6
_E_ERROR = 2e-6
_E_ROUNDING = 2e-5


def _same(old: Array, new: Array) -> Array:
    same: Array = (old == new) | (np.isnan(old) & np.isnan(new))
    return same


class Verifier:
    def __init__(self, plan: StampPlan, name: str) -> None:
        self._plan, self._name = plan, name
        self._interpreter, self._builder = Interpreter(), ToolpathBuilder(name)
        self._old_layer = self._new_layer = np.nan
        self._extruders: dict[Firmware, tuple[Extruder, Extruder]] = {}

    def compare(self, old: Trace, rewritten: Rewritten, read_back: bytes) -> None:
        if read_back != rewritten.text:
            raise refusal(self._name, old.first_line, "what was written from here on does not read back the same")
        new = self._interpreter.run(read_back)
        self._builder.add(new)
        added = rewritten.added_before + np.arange(len(rewritten.added_before))
        if len(new.kind) != len(old.kind) + len(added):
            raise refusal(self._name, old.first_line, "stamping would add or lose lines from here on")
        is_motionless = (new.filament[added] == 0) & ~(new.has("X") | new.has("Y") | new.has("Z"))[added]
        if not (is_motionless & np.isin(new.kind[added], [Kind.NOTHING, Kind.SET_E])).all():
            raise refusal(self._name, old.first_line, "stamping would add a move from here on")

        kept = np.delete(np.arange(len(new.kind)), added)
        for fault, is_right in self._checks(old, new, kept, rewritten).items():
            if not is_right.all():
                at = int(np.argmin(is_right))
                raise refusal(self._name, old.first_line + at, f"stamping would {fault} at {old.shown(at)}")
        self._compare_firmwares(old, new, kept)

    def _compare_firmwares(self, old: Trace, new: Trace, kept: Array) -> None:
        """On each firmware, stamping must add to each move the same filament that was checked above."""
        if not self._extruders and old.has_disputed_e.any():  # up to this chunk, they have all done the same
            for firmware in self._plan.firmwares:
                self._extruders[firmware] = Extruder(firmware, old.e_before[0]), Extruder(firmware, new.e_before[0])
        for firmware, extruders in self._extruders.items():
            old_filament, new_filament = (
                extruder.follow(trace.words["E"], trace.modes, trace.kind, trace.value)[1]
                for extruder, trace in zip(extruders, (old, new), strict=True)
            )
            error = (new_filament - new.filament)[kept] - (old_filament - old.filament)
            if (wrong := np.flatnonzero(np.abs(error) > _E_ERROR)).size:
                reason = (
                    f"on {firmware.name}, stamping would push a wrong length of filament at {old.shown(wrong[0])}. "
                    "Firmwares differ on whether G90 and G91 apply to E. After each G90 or G91 above this line, add "
                    "M82 if the E values that follow are absolute, or M83 if they are relative"
                )
                raise refusal(self._name, old.first_line + wrong[0], reason)

    def _checks(self, old: Trace, new: Trace, kept: Array, rewritten: Rewritten) -> dict[str, Array]:
        prints = rewritten.prints
        z, filament, feed = new.z[kept], new.filament[kept], new.feed[kept]
        same_path = (new.motion[kept] == old.motion) & (new.kind[kept] == old.kind)
        for letter in "XYIJRP":
            same_path &= _same(old.words[letter], new.words[letter][kept])

        old_layer, new_layer = latest(prints, old.z, self._old_layer), latest(prints, z, self._new_layer)
        self._old_layer, self._new_layer = old_layer[-1], new_layer[-1]
        digs = (z < new_layer - _Z_ERROR) & ~(old.z < old_layer - _Z_ERROR)
        is_at_its_height = np.abs(z - old.z - self._plan.lift(old.z)) < _Z_ERROR
        has_its_filament = np.abs(filament - old.filament * rewritten.scales) < _E_ROUNDING
        keeps_its_flow = filament * feed <= (old.filament + _E_ERROR) * old.feed
        return {
            "change the path in X and Y": same_path,
            "print at a wrong height": ~prints | is_at_its_height,
            "take the nozzle below the layer being printed": ~digs,
            "push a wrong length of filament": ~prints | has_its_filament,
            "change a move of filament that does not print": prints | (np.abs(filament - old.filament) < _E_ERROR),
            "raise the flow": ~prints | keeps_its_flow,
            "change the speed of a move that does not print": prints | (old.motion == 0) | _same(old.feed, feed),
        }

    def finish(self) -> None:
        """The result has the same top, and its own Z moves spell the identifier's stream."""
        old, new = self._plan.toolpath, self._builder.finish()
        if abs(new.levels[-1] - old.levels[-1]) > _Z_ERROR:
            raise InputError(f"stamping would move the top of {self._name} from Z {old.levels[-1]:g}")
        found, planned = stamped_grid(new.levels.tolist()), self._plan.signs
        if not found or len(found.signs) != len(planned) or (np.array(found.signs) * planned < 0).any():
            raise InputError(
                f"the stamp does not read back from {self._name}: other heights are mixed with those of its layers. "
                "Give the supports the same layer height as the part"
            )
