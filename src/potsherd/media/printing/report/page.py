"""Sets out what was found, and from what, on a page that needs no other file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from potsherd.bits import show
from potsherd.codes.report import CONFIRMING_BITS, Recovery
from potsherd.errors import DecodeError
from potsherd.media.printing.measure.inputs import InputFile, PartInputs
from potsherd.media.printing.results import (
    PartRecovery,
    PictureReading,
    WallReading,
    direction_measured,
    placements_by_name,
    unplaced_pieces,
)
from potsherd.version import __version__
from potsherd.wording import counted, listed

from .figures import key_to_marks, marked_picture, place_in_part
from .markup import Markup, facts, table, tag

_HEAD = Markup("""
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
@page { margin: 16mm }
body { font: 10.5pt/1.45 system-ui, sans-serif; color: #111; background: #fff; max-width: 178mm; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere; print-color-adjust: exact }
@media print { body { margin: 0 auto; padding: 0 } }
h1 { font-size: 1.8em; margin: 0 0 .5em }
h2 { font-size: 1.25em; margin: 1.4em 0 .5em; border-bottom: 1px solid #999 }
h3 { font-size: 1em; margin: 1.2em 0 .2em }
h2, h3, h2 + p { break-after: avoid }
section, tr, dl { break-inside: avoid }
p { margin: .5em 0 }
code { font: .9em ui-monospace, monospace; white-space: pre-wrap }
.caution { border-left: 4px solid #d55e00; padding-left: .7em }
table { border-collapse: collapse; width: 100%; font-size: .92em; margin: .5em 0 }
th, td { text-align: left; vertical-align: top; padding: .25em .7em .25em 0; border-bottom: 1px solid #ddd }
th, .figure { overflow-wrap: normal }
.figure { white-space: nowrap }
dl { display: grid; grid-template-columns: fit-content(35%) 1fr; gap: .15em 1.2em; margin: .5em 0 }
dt, figcaption { color: #555 }
dd, figure { margin: 0 }
figcaption { font-size: .85em }
.picture { display: flex; gap: 3mm; align-items: flex-start }
.whole { flex: 1 }
.picture text { text-anchor: middle; font-weight: bold; stroke: #fff; stroke-linejoin: round; paint-order: stroke }
figure > svg { display: block; width: 100%; max-height: 85mm }
.close { display: grid; gap: 2mm; width: 46mm }
.close:has(> :nth-child(3)) { grid-template-columns: 1fr 1fr; width: 60mm }
.close:empty { display: none }
.place { display: block; width: 62mm; height: 1.1em; margin-top: .15em }
.key { display: inline-block; width: 1.4em; border-top: 3px solid; vertical-align: middle }
</style>
""")


@dataclass(frozen=True)
class Case:
    outcome: PartRecovery | DecodeError
    inputs: PartInputs
    pictures: Sequence[PictureReading]
    """One for each of the inputs' views."""
    register: InputFile | None
    codeword_length: int | None
    """None for a stamp."""
    command: str


def case_page(case: Case) -> str:
    if isinstance(case.outcome, DecodeError):
        title, why = "No part was named", str(case.outcome)
        finding = [tag("h1", title), tag("p", f"{why[0].upper()}{why[1:]}.", class_="caution")]
    else:
        identifier = show(case.outcome.message)
        title = f"Part {identifier}"
        finding = [tag("h1", "Part ", tag("code", identifier)), *_part(case.outcome, case), *_left_over(case.outcome)]
        for other in case.outcome.others:
            finding += [tag("h2", "Another part: ", tag("code", show(other.message))), *_part(other, case)]
    body = tag("body", *finding, *_pictures(case), *_record(case))
    return f"<!doctype html>\n{tag('html', tag('head', _HEAD, tag('title', title)), body, lang='en')}\n"


def _part(part: PartRecovery, case: Case) -> Iterator[Markup]:
    report = part.report
    kind = "embedded in" if case.codeword_length else "stamped into"
    yield tag(
        "p", f"This identifier of {len(report.message):,} bits was {kind} the layers, with the code {report.code}."
    )
    if case.register:
        yield tag("h3", "In the register")
        yield from (facts((heading, cell) for heading, cell in row.items() if cell) for row in part.rows)
        if not part.rows:
            yield tag("p", f"It is not in {case.register.name}.", class_="caution")
    yield tag("h3", "How sure it is")
    yield from _confirmation(report)

    length = case.codeword_length or max([1, *(place.stop for place in report.placements)])
    yield tag("h3", "Where each piece lay")
    yield table(
        [
            "Piece",
            "Layers",
            "Read",
            "Misread",
            f"Layer 1 to {length:,} of the {'code' if case.codeword_length else 'part'}",
        ],
        (
            [
                part.pieces[place.fragment],
                _figure(f"{place.start + 1:,} to {place.stop:,}"),
                _figure(direction_measured(part.pieces[place.fragment], place, case.pictures) or "see picture"),
                len(place.misread),
                place_in_part(place, length),
            ]
            for place in report.placements
        ),
    )
    if any(place.misread for place in report.placements):
        yield tag(
            "p", "An orange tick is a reading that disagrees with the identifier. The figure above allows for it."
        )


def _confirmation(report: Recovery) -> Iterator[Markup]:
    bits = report.confirming_bits
    if not report.confirmed:
        yield tag(
            "p",
            f"Only {counted(bits, 'bit')} confirm it, fewer than the {CONFIRMING_BITS} that rule out chance. It is "
            "right if every layer was read correctly, and the pieces are of one part that broke within its limits.",
            class_="caution",
        )
        return
    yield tag(
        "p",
        tag("strong", f"{bits:,} bits confirm it."),
        f" A wrong identifier would fit the pieces this well about as rarely as a fair coin lands heads {bits:,} times "
        "in a row: less than once in 10",
        tag("sup", math.floor(bits * math.log10(2))),
        f" tries. That allows for every identifier and reading that was tried. {CONFIRMING_BITS} bits are required, "
        "which is once in 4 billion.",
    )
    yield tag(
        "p",
        "The figure treats the layers of unrelated parts as random. It does not show who made the part, and does not "
        "rule out an identifier that was copied or forged.",
    )


def _left_over(found: PartRecovery) -> Iterator[Markup]:
    if names := unplaced_pieces(found):
        yield tag("p", f"No place was found for {listed(names, len(names))}: too short, unclear, or of another part.")


def _pictures(case: Case) -> Iterator[Markup]:
    if not case.pictures:
        return
    yield tag("h2", "Pictures")
    if any(picture.walls for picture in case.pictures):
        yield key_to_marks()
    placements = {} if isinstance(case.outcome, DecodeError) else placements_by_name(case.outcome)
    for picture, view in zip(case.pictures, case.inputs.views, strict=True):
        advice, about = picture.advice, f"{picture.width:,} \u00d7 {picture.height:,} pixels"
        if picture.region != (0, 0, picture.width, picture.height):
            about += ", of which the region {},{},{},{} was read".format(*picture.region)
        if picture.channel != "grey":
            about += f"; the {picture.channel} channel was clearest"
        parts = [
            tag("h3", picture.name),
            tag("p", f"{about}. {advice[0].upper()}{advice[1:]}"),
        ]
        parts.append(marked_picture(view, placements))
        if picture.walls:
            headings = ["Wall", "Layers read", "Pixels a layer", "Marks", "Bits in doubt", "Placed"]
            parts.append(table(headings, (_wall(number, wall) for number, wall in enumerate(picture.walls, 1))))
        yield tag("section", *parts)


def _wall(number: int, wall: WallReading) -> list[object]:
    read, doubt = f"{wall.layers_read:,} of {wall.layers:,}", "\u2013" if wall.doubt is None else f"{wall.doubt:.1%}"
    return [number, read, wall.pixels_per_layer, wall.marks, doubt, "yes" if wall.placed else "no"]


def _record(case: Case) -> Iterator[Markup]:
    yield tag("h2", "Record")
    if files := [*case.inputs.files, *filter(None, [case.register])]:
        yield table(["Input and its SHA-256", "Kind", "Bytes"], map(_file, files))
    written = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    yield facts([("Version", f"potsherd {__version__}"), ("Command", tag("code", case.command)), ("Written", written)])


def _file(file: InputFile) -> list[object]:
    name = file.name + (f" (the same as {file.same_as}, so counted once)" if file.same_as else "")
    digest = tag("code", file.sha256) if file.sha256 else "It came through a pipe, and was not hashed."
    size = f"{file.size:,}" if file.sha256 else ""
    return [tag("div", tag("div", name), digest), _figure(file.kind), _figure(size)]


def _figure(text: str) -> Markup:
    return tag("span", text, class_="figure")
