"""Reads back what was written, and holds it to physics and then to the plan."""

import numpy as np

from potsherd.errors import InputError
from potsherd.media.printing.gcode.chunks import refusal
from potsherd.media.printing.gcode.interpreter import Interpreter, Trace
from potsherd.media.printing.gcode.toolpath import ToolpathBuilder

from .layer_grid import stamped_grid
from .physics.check import ERROR, PhysicsCheck
from .physics.layers import E_ROUNDING
from .plan import StampPlan
from .rewriter import Rewritten


class Verifier:
    def __init__(self, plan: StampPlan, name: str) -> None:
        self._plan, self._name = plan, name
        self._interpreter, self._builder = Interpreter(plan.options.reading), ToolpathBuilder(name)
        self._physics = PhysicsCheck(plan.firmwares, name)

    def compare(self, old: Trace, rewritten: Rewritten, read_back: bytes) -> None:
        if read_back != rewritten.text:
            raise refusal(self._name, old.first_line, "what was written from here on does not read back the same")
        new = self._interpreter.run(read_back)
        old_at, new_at = self._physics.compare(old, new)
        self._builder.add(new)

        prints = rewritten.prints[old_at]
        old_at, new_at = old_at[prints], new_at[prints]
        z, filament = old.z[old_at], old.filament[old_at] * rewritten.scales[old_at]
        as_planned = {
            "print at a wrong height": np.abs(new.z[new_at] - z - self._plan.lift(z)) < ERROR,
            "push a wrong length of filament": np.abs(new.filament[new_at] - filament) < E_ROUNDING,
        }
        self._physics.require(old, old_at, as_planned)

    def finish(self) -> None:
        """The result has the same top, and its own Z moves spell the identifier's stream."""
        self._physics.finish()
        old, new = self._plan.toolpath, self._builder.finish()
        if abs(new.levels[-1] - old.levels[-1]) > ERROR:
            raise InputError(f"stamping would move the top of {self._name} from Z {old.levels[-1]:g}")
        found, planned = stamped_grid(new.levels.tolist()), self._plan.signs
        if not found or len(found.signs) != len(planned) or (np.array(found.signs) * planned < 0).any():
            raise InputError(
                f"the stamp does not read back from {self._name}: other heights are mixed with those of its layers. "
                "Give the supports the same layer height as the part"
            )
