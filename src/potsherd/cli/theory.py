"""bounds, confusable and largest."""

from argparse import Namespace
from string import ascii_uppercase

from bitarray import bitarray

from potsherd.analysis.bounds import largest_within, lower_bounds
from potsherd.channel.attacks import Attack
from potsherd.codes.registry import SCHEMES
from potsherd.limits import MAX_BITS, whole_number
from potsherd.media.io.atomic import write_bytes
from potsherd.wording import counted

from . import messages
from . import options as shared
from .terminal import finish, showing_progress, table


def register(commands: shared.Commands) -> None:
    parser = shared.add_command(commands, "bounds", bounds, "show the fewest extra bits that any code needs")
    parser.add_argument(
        "--length", type=shared.integer, metavar="N", required=True, help="the codeword's length in bits"
    )
    shared.add_limits(parser, required=True)
    shared.add_plot(parser, "draw how redundancy grows with message size, cuts and loss")
    shared.add_force(parser)

    parser = shared.add_command(commands, "confusable", confuse, "test whether two bit strings can break alike")
    parser.add_argument("x", metavar="X", help="a string of 0s and 1s")
    parser.add_argument("y", metavar="Y", help="another of the same length")
    shared.add_limits(parser, required=True)

    parser = shared.add_command(commands, "largest", largest, "find the largest code of up to 10 bits")
    parser.add_argument(
        "--length", type=shared.integer, metavar="N", required=True, help="the codewords' length in bits, up to 10"
    )
    shared.add_limits(parser, required=True)
    parser.add_argument(
        "--seconds", type=shared.integer, default=120, metavar="N", help="how long to search (default: 120)"
    )


def bounds(options: Namespace) -> None:
    length, breaks, loss = options.length, options.breaks, options.loss or 0
    found = lower_bounds(length, breaks, loss)
    kind = shared.prepare_plot(options)
    strongest = max(found, key=found.__getitem__)
    codes = {scheme: largest_within(length, breaks, loss, scheme) for scheme in SCHEMES}
    if kind:
        from potsherd.drawing.redundancy import plot_redundancy

        bits = max((code.bits for code in codes.values() if code), default=min(length, MAX_BITS))
        write_bytes(options.plot, plot_redundancy(bits, breaks, loss, kind), options.force)

    rows = [["No code needs less than", "Redundancy", ""]]
    for name, bound in found.items():
        rows.append([f"  {name}", f"{bound:,.2f}", "<- strongest" if name == strongest else ""])
    rows.append(["Ours, within this length", "", ""])
    for scheme, code in codes.items():
        rows.append([f"  {scheme}", f"{length - code.bits:,}" if code else "-", code.name if code else "none fits"])
    data = {
        "length": length,
        "bound": found[strongest],
        "strongest": strongest,
        "bounds": found,
        "schemes": {s: {"code": code.name, "redundancy": length - code.bits} for s, code in codes.items() if code},
    }
    finish(options, data, table(rows, right=(1,)))


def _drawn(word: bitarray, attack: Attack, letters: dict[str, str]) -> list[str]:
    """The pieces, and a line of marks to stand under them. `letters` gains a letter for each new fragment."""
    texts = [word[start:stop].to01() for start, stop in attack.spans(len(word))]
    marks = []
    for at, text in enumerate(texts):
        next_letter = ascii_uppercase[len(letters) % len(ascii_uppercase)]
        mark = "x" if at in attack.withheld else letters.setdefault(text, next_letter)
        marks.append(mark * len(text))
    return ["|".join(texts), " ".join(marks)]


def confuse(options: Namespace) -> int:
    from potsherd.analysis.confusion import confusable

    words = messages.typed_bits(options.x, "X"), messages.typed_bits(options.y, "Y")
    attacks = confusable(*words, options.breaks, options.loss or 0)
    if attacks is None:
        finish(
            options, {"confusable": False}, "Not confusable: no two attacks within the limits leave the same fragments."
        )
        return 1
    letters: dict[str, str] = {}
    lines = ["Confusable. Cut at each |, and withhold each x. Equal letters are equal fragments."]
    for name, word, attack in zip("XY", words, attacks, strict=True):
        bits, marks = _drawn(word, attack, letters)
        cost = f"{counted(len(attack.cuts), 'cut')}, {counted(attack.lost(len(word)), 'bit')} lost"
        lines += ["", f"{name}  {bits}", f"   {marks}  {cost}"]
    data = {
        "confusable": True,
        "attacks": [{"cuts": attack.cuts, "withheld": sorted(attack.withheld)} for attack in attacks],
        "fragments": sorted(fragment.to01() for fragment in attacks[0].apply(words[0])),
    }
    finish(options, data, "\n".join(lines))
    return 0


def largest(options: Namespace) -> None:
    from potsherd.analysis.largest import largest_code

    seconds = whole_number("--seconds", options.seconds, 1, 10**7)
    with showing_progress(at_once=True) as progress:
        progress("Solving", 0, 0)
        found = largest_code(options.length, options.breaks, options.loss or 0, seconds)
    size = len(found.words)
    exact = size == found.at_most
    verdict = "No code is larger." if exact else f"Time ran out; no code has more than {found.at_most}."
    data = {"size": size, "exact": exact, "at_most": found.at_most, "codewords": found.words}
    summary = [f"{counted(size, 'codeword')}. {verdict}"]
    finish(options, data, "\n".join(found.words), notes=summary if exact else (), warnings=() if exact else summary)
