"""G90 and G91 against M82 and M83: a stamped file is right on every firmware, or it is refused."""

import re
from itertools import product

import pytest
from stamp_checks import stamp

from potsherd import InputError
from potsherd.media.printing.gcode import chunks

FIRMWARES = ("Marlin 2", "Klipper", "RepRapFirmware")
MODES = ("G90", "G91", "M82", "M83")


def pushes(text, firmware):
    """Each move's filament, and whether it moves in X, on a printer that takes a line at a time."""
    position, axes_relative, e_relative, found = 0.0, False, False, []
    for line in text.decode().splitlines():
        command, word = line.split()[0], re.search(r" E(\S+)", line)
        if command in ("G90", "G91"):
            axes_relative = command == "G91"
            if firmware == "Marlin 2":
                e_relative = axes_relative
        elif command in ("M82", "M83"):
            e_relative = command == "M83"
        elif command == "G92":
            position = float(word[1])
        elif command == "G1" and word:
            is_relative = e_relative or (firmware == "Klipper" and axes_relative)
            filament = float(word[1]) - (0 if is_relative else position)
            position += filament
            found.append((filament, " X" in line))
    return found


def part(relative, start="", middle="", end=""):
    text = f"{'M83' if relative else 'M82'}\nG28\n{start}\nG92 E0\n"
    for layer in range(1, 17):
        text += f";LAYER:{layer}\nG1 X0 Y0 Z{layer / 5} F1800\n{middle if layer == 9 else ''}\n;TYPE:WALL-OUTER\n"
        for side, x in enumerate((20, 0), 1):
            text += f"G1 X{x} E{0.7 if relative else 0.7 * (2 * layer - 2 + side):.1f}\n"
    return re.sub("\n+", "\n", f"{text}{end}\n").encode()


def changes(original, stamped, firmware):
    return [new - old for (old, _), (new, _) in zip(pushes(original, firmware), pushes(stamped, firmware), strict=True)]


def assert_right(original, stamped, firmwares=FIRMWARES):
    """No bead changes by more than 30% of its 0.7 mm, and no other move changes at all."""
    assert stamped != original
    for firmware in firmwares:
        for (old, is_bead), (new, _) in zip(pushes(original, firmware), pushes(stamped, firmware), strict=True):
            assert abs(new - old) < 0.21 * is_bead + 1e-4, firmware


@pytest.mark.parametrize("place", ["start", "middle", "end"])
@pytest.mark.parametrize("relative", [False, True])
def test_modes_in_any_order_are_refused_or_right_on_every_firmware(relative, place):
    stamped_count = 0
    for first, second, last in product(MODES, MODES, ["G90", "G90\nM82", "M83\nG90", "G90\nM83"]):
        original = part(relative, **{place: f"{first}\n{second}\nG1 E-1\nG1 E1\n{last}"})
        beads = [[round(e, 4) for e, is_bead in pushes(original, each) if is_bead] for each in FIRMWARES]
        if all(each == [0.7] * 32 for each in beads):
            assert_right(original, stamp(original)[0])
            stamped_count += 1
            continue
        try:
            stamped, _ = stamp(original)
        except InputError:
            continue
        marlin, *others = (changes(original, stamped, each) for each in FIRMWARES)
        assert others == [pytest.approx(marlin, abs=1e-4)] * 2
    assert stamped_count


@pytest.mark.parametrize("size", [40, 2**19])
@pytest.mark.parametrize("place", ["start", "middle"])
def test_absolute_e_after_m83_and_g90_is_refused_with_a_remedy_that_works(place, size, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", size)
    original = part(False, **{place: "M83\nG1 E-1\nG1 E1\nG90"})
    with pytest.raises(InputError, match=r"line \d+: on Marlin 2, .* add M82"):
        stamp(original)
    mended = original.replace(b"G90\n", b"G90\nM82\n")
    assert_right(mended, stamp(mended)[0])


@pytest.mark.parametrize("place", ["start", "middle", "end"])
def test_a_retraction_under_g91_is_still_stamped(place):
    original = part(False, **{place: "G91\nG1 E-2\nG1 Z1\nG1 Z-1\nG1 E2\nG90"})
    assert_right(original, stamp(original)[0])


def test_a_firmware_that_cannot_print_the_original_does_not_count():
    original = part(True, middle="G91\nG1 Z1\nG1 Z-1\nG90\nG1 E-1\nG1 E1")
    with pytest.raises(InputError, match="on Marlin 2"):
        stamp(original)
    stamped, _ = stamp(original, settings={"use_relative_e_distances": "1"})
    assert_right(original, stamped, ["Klipper", "RepRapFirmware"])
    assert stamped.count(b"G92") == 1
