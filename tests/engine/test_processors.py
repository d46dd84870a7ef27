"""The engines on offer, against what Linux says of the processor."""

import platform
import re
from pathlib import Path

import pytest

from potsherd import engine as engines

# Each engine needs its own flags, and those of the engines before it.
NEEDS = {
    "x86_64": {
        "portable": [],
        "pclmul": ["pclmulqdq", "ssse3"],
        "avx2": ["avx2"],
        "vpclmul": ["vpclmulqdq"],
        "gfni": ["gfni", "avx512f", "avx512bw"],
    },
    "aarch64": {"portable": [], "neon": ["asimd"], "pmull": ["pmull"]},
}
CPUINFO = Path("/proc/cpuinfo")


@pytest.mark.skipif(engines.available() == ["python"], reason="there is no kernel")
@pytest.mark.skipif(not CPUINFO.exists() or platform.machine() not in NEEDS, reason="needs Linux on x86-64 or ARM")
def test_the_engines_are_those_that_the_processor_runs():
    flags = re.search(r"^(?:flags|Features)\s*:(.*)", CPUINFO.read_text(), re.MULTILINE)[1].split()
    expected = ["python"]
    for name, needs in NEEDS[platform.machine()].items():
        if not set(needs) <= set(flags):
            break
        expected.append(name)
    assert engines.available() == expected
