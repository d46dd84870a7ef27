"""Writes layer heights into a 3MF, for PrusaSlicer and for OrcaSlicer and Bambu Studio."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import BinaryIO, NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from potsherd.errors import InputError
from potsherd.wording import printable

from .meshes import Shape
from .objects import BuiltObject
from .package import MODEL_PATH, Entries, entry_name

Ranges = Sequence[tuple[int, int, int]]  # each range's bottom, top and layer height, in micrometres


class _SlicerPaths(NamedTuple):
    ranges: str
    profile: str


class _Span(NamedTuple):
    """A range of heights in micrometres, and the slicer's options within it."""

    low: int
    high: int
    options: dict[str, str]


_PRUSA = _SlicerPaths("Metadata/Prusa_Slicer_layer_config_ranges.xml", "Metadata/Slic3r_PE_layer_heights_profile.txt")
_ORCA = _SlicerPaths("Metadata/layer_config_ranges.xml", "Metadata/layer_heights_profile.txt")
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_MANUFACTURING = "http://schemas.microsoft.com/3dmanufacturing"
_BED_CENTRE = 90  # on the bed of even a small printer


def new_project(shape: Shape) -> Entries:
    """A 3MF of one shape. Its vertices are kept as they are, and the build item stands it on the bed."""
    low, high = shape.vertices.min(axis=0), shape.vertices.max(axis=0)
    centre_x, centre_y, _ = (low + high) / 2
    move = f"{_BED_CENTRE - centre_x:.9g} {_BED_CENTRE - centre_y:.9g} {-low[2]:.9g}"
    model = io.StringIO()
    model.write(f'{_XML}<model unit="millimeter" xmlns="{_MANUFACTURING}/core/2015/02"><resources>\n')
    model.write(f'<object id="1" type="model" name={quoteattr(printable(shape.name))}><mesh><vertices>\n')
    model.writelines(f'<vertex x="{x:.9g}" y="{y:.9g}" z="{z:.9g}"/>\n' for x, y, z in shape.vertices.tolist())
    model.write("</vertices><triangles>\n")
    model.writelines(
        f'<triangle v1="{a}" v2="{b}" v3="{c}"/>\n' for a, b, c in shape.faces.tolist() if a != b != c != a
    )
    model.write("</triangles></mesh></object></resources>\n")
    model.write(f'<build><item objectid="1" transform="1 0 0 0 1 0 0 0 1 {move}"/></build>')
    model.write("</model>\n")
    types = {
        "rels": "application/vnd.openxmlformats-package.relationships+xml",
        "model": "application/vnd.ms-package.3dmanufacturing-3dmodel+xml",
        "xml": "application/xml",
        "config": "text/plain",
    }
    defaults = "".join(f'<Default Extension="{suffix}" ContentType="{kind}"/>' for suffix, kind in types.items())
    start = f'<Relationship Target="/{MODEL_PATH}" Id="rel-1" Type="{_MANUFACTURING}/2013/01/3dmodel"/>'
    return {
        "[Content_Types].xml": f'{_XML}<Types xmlns="{_PACKAGE}/content-types">{defaults}</Types>'.encode(),
        "_rels/.rels": f'{_XML}<Relationships xmlns="{_PACKAGE}/relationships">{start}</Relationships>'.encode(),
        MODEL_PATH: model.getvalue().encode(),
    }


def set_layers(entries: Entries, marked: BuiltObject, ranges: Ranges) -> Iterator[str]:
    """Change the entries, and yield a note for each thing of the user's that had to go."""
    for paths, ids in ((_PRUSA, marked.prusa_ids), (_ORCA, marked.orca_ids)):
        ranges_path, profile_path = entry_name(entries, paths.ranges), entry_name(entries, paths.profile)
        entries[ranges_path] = _with_ranges(entries.get(ranges_path) or b"<objects/>", ids, ranges)
        lines = entries.get(profile_path, b"").splitlines(keepends=True)
        our_starts = tuple(b"object_id=%d|" % number for number in ids)
        kept = [line for line in lines if not line.startswith(our_starts)]
        if len(kept) < len(lines):
            yield "The object's variable layer height profile was removed, because it would override the codeword."
            entries[profile_path] = b"".join(kept)
            if not entries[profile_path].strip():
                del entries[profile_path]


def _read_span(element: ElementTree.Element) -> _Span:
    low = round(float(element.attrib["min_z"]) * 1000)
    high = round(float(element.attrib["max_z"]) * 1000)
    return _Span(low, high, {option.attrib["opt_key"]: option.text or "" for option in element})


def _write_span(parent: ElementTree.Element, span: _Span) -> None:
    element = ElementTree.SubElement(parent, "range", min_z=str(span.low / 1000), max_z=str(span.high / 1000))
    for key, value in ({"extruder": "0"} | span.options).items():
        ElementTree.SubElement(element, "option", opt_key=key).text = value


def _without_overlaps(spans: Sequence[_Span]) -> Iterator[_Span]:
    """Cut at every edge. Each new span has the options of all the spans over it, and a later span's prevail."""
    edges = sorted({edge for span in spans for edge in (span.low, span.high)})
    for low, high in pairwise(edges):
        options: dict[str, str] = {}
        for span in spans:
            if span.low <= low < span.high:
                options |= span.options
        if options:
            yield _Span(low, high, options)


def _with_ranges(old: bytes, ids: Sequence[int], ranges: Ranges) -> bytes:
    """Ranges that the object already has keep their other options."""
    ours = [_Span(low, high, {"layer_height": f"{height / 1000:g}"}) for low, high, height in ranges]
    try:
        root = ElementTree.fromstring(old)
        for number in ids:
            earlier: list[_Span] = []
            for element in root.findall(f"object[@id='{number}']"):
                root.remove(element)
                earlier += map(_read_span, element)
            element = ElementTree.SubElement(root, "object", id=str(number))
            for span in _without_overlaps(earlier + ours):
                _write_span(element, span)
    except (ElementTree.ParseError, LookupError, ValueError, OverflowError) as error:
        raise InputError(f"the project's height ranges are damaged ({printable(error)}); save it again") from None
    return (_XML + ElementTree.tostring(root, encoding="unicode")).encode()


def write_project(entries: Entries, out: BinaryIO) -> None:
    with zipfile.ZipFile(out, "w") as archive:
        for path, data in entries.items():
            archive.writestr(zipfile.ZipInfo(path), data, zipfile.ZIP_DEFLATED)
