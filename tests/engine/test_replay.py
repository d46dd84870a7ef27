"""The comparison of two builds must see a difference, and a routine that it has not compared."""

from array import array
from pathlib import Path

import pytest

from potsherd.engine import reference

native = pytest.importorskip("potsherd.engine._kernel")
replay = pytest.importorskip("replay")

FIELD = (16, 0x2B)


@pytest.fixture
def calls():
    found = []
    recorder = replay.Recorder(native.Kernel(0), found)
    recorder.multiply(FIELD, [2, 3], [5, 7])
    recorder.fill_words(FIELD, bytearray(b"12345678" + bytes(8)), 8, 0, 8, [1], 1)
    filler = recorder.start_filling(FIELD, 2, [1], 8, 1, 1)
    filler.take(array("B", b"12345678"), 8, 0)
    filler.finish(memoryview(bytearray(8)), 8, 0)
    with pytest.raises(ValueError, match="window"):
        recorder.windows(b"ab", 16, 65)
    return found


def test_the_kernel_has_the_routines_of_the_reference():
    assert {name for name in replay.routines() if name.startswith("Kernel.")} == {
        f"Kernel.{name}" for name in reference.__all__
    }


def test_a_routine_that_never_gave_a_result_is_a_fault(calls):
    called = {"Kernel.multiply", "Kernel.fill_words", "Kernel.start_filling", "Filler.take", "Filler.finish"}
    faults = replay.faults_in_replay(native.Kernel(0), calls)
    assert faults == [f"{name} was never called" for name in sorted(replay.routines() - called)]
    assert {"Kernel.windows was never called", "Assembler.next was never called"} <= set(faults)


def test_another_result_or_another_buffer_is_a_fault(calls):
    multiply, fill, (*_, (take, _)), _ = calls
    multiply[1][1][0] ^= 1
    fill[1][1][0] ^= 1
    take[1][0][0] ^= 1
    faults = replay.faults_in_replay(native.Kernel(0), calls)
    assert {fault.split()[0] for fault in faults if "differs" in fault} >= {
        "Kernel.multiply",
        "Kernel.fill_words",
        "Filler.finish",
    }


def test_floats_are_compared_by_their_bits():
    assert replay.exact([(0.0,)]) != replay.exact([(-0.0,)])
    assert replay.exact(float("nan")) == replay.exact(float("nan"))


def test_every_file_of_vectors_has_its_test():
    for test in replay.vector_tests():
        path, name = test.split("::")
        assert f"def {name}(" in Path(path).read_text()
