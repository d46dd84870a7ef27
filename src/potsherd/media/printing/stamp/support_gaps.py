"""Warns where a stamp could close or open the gap between a part and its supports too far.

The two sides of a gap each move by up to the shift, so the gap changes by up to twice that.
"""

import math
from collections.abc import Mapping

from potsherd.media.printing.gcode.settings import numbers
from potsherd.wording import listed

# Rules of thumb, around the 0.2 to 0.25 mm that is usual: under one a support may fuse, and over the other a face sags.
_NARROWEST, _WIDEST = 0.15, 0.35  # mm
_WIDEST_IN_LAYERS = 1.75
_KEYS = (  # of the gap above a support and below it, for PrusaSlicer and Slic3r, then OrcaSlicer and Bambu Studio
    ("support_material_contact_distance", "support_material_bottom_contact_distance"),
    ("support_top_z_distance", "support_bottom_z_distance"),
)


def gap_warnings(settings: Mapping[str, str], height: float, shift: float) -> tuple[str, ...]:
    """For a print with supports among its stamped layers. `shift` is in millimetres."""
    change, widest = 2 * shift, max(_WIDEST, _WIDEST_IN_LAYERS * height)
    safe = math.ceil(round((_NARROWEST + change) / 0.05, 6)) * 0.05
    advice = f"{safe:.2g} mm, which stays within {safe - change:.2g} to {safe + change:.2g}"

    def span(gap: float) -> str:
        return f"{gap:.3g} mm becomes {max(gap - change, 0):.2g} to {gap + change:.2g} mm"

    keys = next((keys for keys in _KEYS if numbers(settings, keys[0])), None)
    if keys is None:  # the likeliest gap is one layer
        if height - change >= _NARROWEST:
            return ()
        return (
            f"the supports' gap is not known, but one of {span(height)}. Under {_NARROWEST:g} mm a support "
            f"may fuse to the part. A safe Z distance is {advice}; if the slicer rounds it to whole layers, as Cura 4 "
            f"does, use 0.24 mm with layers of 0.12",
        )
    if not numbers(settings, keys[0])[0]:  # soluble supports touch the part
        return ()
    gaps = {key: gap for key in keys for gap in numbers(settings, key) if gap}
    unsafe = {key: gap for key, gap in gaps.items() if not _NARROWEST + change - 1e-6 <= gap <= widest - change + 1e-6}
    if not unsafe:
        return ()
    risks = ["a support may fuse to the part"] if min(unsafe.values()) - change < _NARROWEST else []
    risks += ["a face may sag"] if max(unsafe.values()) + change > widest else []
    spans = listed([f"of {span(gap)}" for gap in sorted(set(unsafe.values()))])
    return (f"a support's gap {spans}, so {listed(risks)}. Set {listed(list(unsafe))} to {advice}",)
