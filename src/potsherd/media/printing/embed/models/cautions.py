"""What may lose the codeword between `embed` and the printer."""

import os
from collections.abc import Iterator

from potsherd.codes.limited import LimitedCode
from potsherd.media.io.streams import StrPath
from potsherd.media.printing.embed.layout import Heights
from potsherd.wording import counted, listed, quoted

from .meshes import Shape
from .objects import Build, BuiltObject
from .package import Entries

_THINNEST_USUAL = 50
_PRECISE_Z_LAYERS = 5  # OrcaSlicer changes this many layers at the top, to meet the model's height


def about_objects(build: Build, marked: BuiltObject, needed: float) -> Iterator[str]:
    name = quoted(marked.name)
    if len(marked.prusa_ids) > 1 and not marked.settings.is_orca:
        yield (
            "The object is made of several meshes, which PrusaSlicer may load as separate objects. If 'print check' "
            "fails, export the object as one STL and embed into that."
        )
    if len(build.objects) > 1:
        plain = [f"{n} ({quoted(other.name)})" for n, other in enumerate(build.objects, 1) if other is not marked]
        yield (
            f"Of {len(build.objects)} objects, only {name} is given the codeword, and not {listed(plain)}; "
            "--object picks another."
        )
    if not marked.is_printed:
        yield f"{name} is set not to print. Make it printable in the slicer."
    if short := [str(n) for n, copy in enumerate(marked.copies, 1) if copy.is_printed and copy.height < needed]:
        which = f"copy {short[0]} is" if len(short) == 1 else f"copies {listed(short)} are"
        yield f"Of {len(marked.copies)} copies of {name}, {which} too short for the whole codeword."
    for slicer in marked.first_copy_only_in:
        yield (
            f"In {slicer}, only the first copy of {name} will be marked, and "
            f"{counted(len(marked.copies) - 1, 'other')} left plain. There, delete the others and copy the first."
        )
    if hollows := marked.hollows():
        shape = marked.shape()
        if any(_may_cut_through(hollow, shape, needed) for hollow in hollows):
            yield "A negative volume spans the object below the codeword's top. Layers that it removes lose their bits."


def _may_cut_through(hollow: Shape, shape: Shape, needed: float) -> bool:
    low, high = hollow.vertices.min(axis=0), hollow.vertices.max(axis=0)
    left, right = shape.vertices.min(axis=0), shape.vertices.max(axis=0)
    covers = (low[:2] <= left[:2]).all() and (high[:2] >= right[:2]).all()
    return bool(covers and low[2] < left[2] + needed and high[2] > left[2])


def about_choices(code: LimitedCode, heights: Heights, output: StrPath) -> Iterator[str]:
    if not code._keeps_bits_in_hand and code.breaks < 3:
        yield "So few breaks leave few bits to get past a doubtful layer. --scheme search keeps 32 in hand."
    if heights.thin < _THINNEST_USUAL:
        yield f"Few printers can lay {heights.thin / 1000:g} mm, and few microscopes can measure it."
    if output != "-" and not os.fspath(output).lower().endswith(".3mf"):
        yield "The output is a 3MF. Rename it to end in .3mf, or the slicer will not open it."


def about_a_fixed_first_layer(heights: Heights) -> str:
    return (
        f"The slicer keeps your own settings, and its first layer must be {heights.first / 1000:g} mm. "
        "For another height, give --first-layer. With a raft or Z shrinkage, embed into a saved project."
    )


def about_settings(build: Build, marked: BuiltObject, heights: Heights, told: int | None, spare: int) -> Iterator[str]:
    """`told` is the first layer that the user gave, and `spare` the height above the codeword, in micrometres."""
    settings = marked.settings
    saved = settings.height("first_layer_height")
    if told and saved and told != saved and not settings.is_on("raft_layers"):
        yield f"The project's first layer is {saved / 1000:g} mm. Change it to {told / 1000:g} mm in the slicer."
    if settings.is_on("spiral_vase"):
        yield "The project has vase mode on. Turn it off, or the codeword is lost."
    if settings.has_organic_supports:
        yield "The object has organic tree supports, which slicers refuse with height ranges. Choose another style."
    if (thinnest := settings.thinnest(marked.filaments)) and heights.thin < thinnest:
        yield (
            f"Thin layers of {heights.thin / 1000:g} mm are below the printer's minimum, {thinnest / 1000:g} mm, and "
            "may print badly. Raise --thin and --thick."
        )
    if (thickest := settings.thickest(marked.filaments)) and heights.thick > thickest:
        yield (
            f"Thick layers of {heights.thick / 1000:g} mm are above the printer's maximum, {thickest / 1000:g} mm, and "
            "may print badly. Lower --thin and --thick."
        )
    if len(set(settings.numbers("filament_shrinkage_compensation_z"))) > 1:
        yield "The project's filaments differ in Z shrinkage. If you change which are used, embed again."
    if settings.is_on("precise_z_height") and spare < _PRECISE_Z_LAYERS * heights.thick:
        yield "Precise Z height changes the top layers, which hold the codeword's end. Turn it off."
    if build.beside(marked) and _has_wipe_tower(build, marked):
        yield (
            "With a wipe tower (prime tower), the slicer refuses objects whose layers differ. Turn the tower off, or "
            f"print {quoted(marked.name)} on a plate of its own."
        )


def _has_wipe_tower(build: Build, marked: BuiltObject) -> bool:
    """The setting is on in many profiles that never build a tower."""
    settings = marked.settings
    if not settings.is_on("wipe_tower"):
        return False
    if not settings.is_orca:
        return len(settings.numbers("nozzle_diameter")) > 1
    return len(build.filaments_beside(marked)) > 1 or build.is_painted or settings.is_on("timelapse_type")


def about_slicers(build: Build, entries: Entries) -> Iterator[str]:
    if build.is_from_prusa:
        yield (
            "Slice this in PrusaSlicer: OrcaSlicer and Bambu Studio drop the height ranges of a PrusaSlicer project. "
            "For those, save the project there first, and embed into that."
        )
    if any(path.lower().endswith(".gcode") for path in entries):
        yield "The project holds G-code from before the codeword. Slice it again before printing."
