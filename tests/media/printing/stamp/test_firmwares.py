"""G90 and G91 against M82 and M83: a stamped file is right on every firmware, or it is refused."""

import re
from itertools import product

import pytest
from stamp_checks import stamp

from potsherd import InputError
from potsherd.media.printing.gcode import chunks
from potsherd.media.printing.stamp.options import checked_options

FIRMWARES = ("Marlin 2", "Klipper", "RepRapFirmware", "RepRapFirmware 2")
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
            position += 0 if is_relative and firmware == "RepRapFirmware 2" else filament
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
        needs_e_position = relative and pushes(original, FIRMWARES[2]) != pushes(original, FIRMWARES[3])
        if all(each == [0.7] * 32 for each in beads) and not needs_e_position:
            assert_right(original, stamp(original)[0])
            stamped_count += 1
            continue
        try:
            stamped, _ = stamp(original)
        except InputError:
            continue
        marlin, *others = (changes(original, stamped, each) for each in FIRMWARES)
        assert others == [pytest.approx(marlin, abs=1e-4)] * 3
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


def named(firmware):
    return checked_options(firmware, None, None, has_register=False)


def test_absolute_e_after_relative_beads_needs_a_known_position():
    original = part(True, middle="M82\nG1 E-1\nG1 E0\nM83")
    with pytest.raises(InputError, match=r"versions of RepRapFirmware.* G92 .* --firmware"):
        stamp(original)
    assert_right(original, stamp(original, options=named("klipper"))[0], ["Klipper"])
    mended = original.replace(b"M82\n", b"M82\nG92 E0\n")
    assert_right(mended, stamp(mended)[0])


@pytest.mark.parametrize("name", ["marlin", "Marlin 2", "marlin-2.1.x", "Buddy", "Prusa MK4S"])
def test_naming_the_firmware_settles_a_dispute(name):
    original = part(False, start="M83\nG90")
    assert_right(original, stamp(original, options=named(name))[0], ["Marlin 2"])


@pytest.mark.parametrize("name", ["Klipper", "marlin1", "MK3S+", "prusa", "RRF", "RepRapFirmware", "Bambu Lab"])
def test_a_firmware_that_would_misread_the_file_is_no_way_round(name):
    options = named(name)
    with pytest.raises(InputError, match="stamping would"):
        stamp(part(False, start="M83\nG90"), options=options)


@pytest.mark.parametrize("name", ["", "sailfish", "marlin3", 2])
def test_an_unknown_firmware_is_refused_with_the_known_ones(name):
    with pytest.raises(InputError, match=r"--firmware must be one of marlin, .*klipper"):
        named(name)


def test_the_file_may_name_its_firmware():
    original = part(False, start="M83\nG90")
    for comment in (b"; gcode_flavor = marlin2\n", b"; printer_model = MK4IS\n"):
        assert_right(original, stamp(original + comment)[0], ["Marlin 2"])
    for comment in (b"; gcode_flavor = marlin\n", b";FLAVOR:Marlin\n"):  # Klipper's users have these too
        with pytest.raises(InputError, match="--firmware"):
            stamp(original + comment)
