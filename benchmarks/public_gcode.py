"""How many of a folder's G-code files can be stamped with a register, and why the rest are refused. Takes the folder.

A refusal that names an option is tried again with it. Without a folder, it takes a few towers of its own.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from measure import sized

from potsherd import DecodeError, InputError, printing

IDENTIFIER = bytes(range(8))
REASONS = {
    "too short": "too short",
    "must vary by": "layers at the printer's limit",
    "out of step": "uneven layers",
    "one spiral": "vase mode",
    "known to be safe": "unknown commands",
    "already stamped": "already stamped",
}


def outcome(gcode: Path, **options: Any) -> str:
    """What becomes of a file. One that is stamped must also give its identifier back."""
    with tempfile.TemporaryDirectory() as folder:
        stamped, register = Path(folder, gcode.name), Path(folder, "parts.csv")
        try:
            printing.stamp(gcode, stamped, IDENTIFIER, register=register, **options)
        except InputError as error:
            remedies = {"max_layer": error.details.get("max_layer"), "allow": error.details.get("commands")}
            if untried := {key: value for key, value in remedies.items() if value and key not in options}:
                return outcome(gcode, **options, **untried)
            reason = next((short for words, short in REASONS.items() if words in str(error)), None)
            result = f"refused: {reason or str(error).replace(str(gcode), gcode.name)}"
        else:
            result = "stamped" if reads_back(stamped, register) else "STAMPED, BUT DOES NOT READ BACK"
    return result + "".join(f", with --{key.replace('_', '-')}" for key in options)


def reads_back(stamped: Path, register: Path) -> bool:
    try:
        return printing.check(stamped, register=register).message.tobytes() == IDENTIFIER
    except (DecodeError, InputError):
        return False


def write_towers(folder: Path) -> None:
    for layers, height in sized([(200, 0.2), (90, 0.2), (200, 0.3), (30, 0.2)], [(200, 0.3)]):
        moves = [f"G1 Z{n * height:.1f}\nG1 X20 E.7\nG1 Y20 E.7\nG1 X0 Y0 E1\n" for n in range(1, layers + 1)]
        start = "; nozzle_diameter = 0.4\nG90\nM83\nG1 X0 Y0 F1200\n"
        Path(folder, f"{layers} layers of {height}.gcode").write_text(start + "".join(moves))


def main(folder: Path) -> None:
    outcomes = Counter[str]()
    for gcode in sorted(path for path in folder.rglob("*") if path.is_file()):
        outcomes[result := outcome(gcode)] += 1
        print(f"{gcode.name}: {result}", file=sys.stderr)
    print("| Outcome | Files |\n|---|--:|")
    for result, count in outcomes.most_common():
        print(f"| {result} | {count} |")


if __name__ == "__main__":
    if sys.argv[1:]:
        main(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as towers:
            write_towers(Path(towers))
            main(Path(towers))
