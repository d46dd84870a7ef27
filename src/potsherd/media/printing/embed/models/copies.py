"""Rewrites a plain 3MF so that height ranges reach every copy of an object.

Given a file that it did not write, each slicer splits an object's later copies off as new objects, with no ranges.
PrusaSlicer does not if the file states its version of the format. OrcaSlicer and Bambu Studio have nothing to split if
each build item has an object of its own; one that only points to the mesh will do, and PrusaSlicer sees through it.
"""

import re

from .package import ModelPart

PRUSA_VERSION = "slic3rpe:Version3mf"
_PRUSA_NAMESPACE = b' xmlns:slic3rpe="http://schemas.slic3r.org/3mf/2017/06"'
_ATTRIBUTE = rb"""\s+[^\s=]+\s*=\s*(?:"[^"]*"|'[^']*')"""
_OBJECT_ID = re.compile(rb"""<item(?:%s)*?\s+objectid\s*=\s*["']([^"']*)""" % _ATTRIBUTE)

Edit = tuple[int, int, bytes]  # the start and stop of the bytes to replace, and what replaces them


def can_edit(root: ModelPart, data: bytes) -> bool:
    """Not with a prefix on the core's tags, nor in UTF-16."""
    return all(data.startswith(f"<{tag}".encode(), root.starts.get(tag, len(data))) for tag in ("model", "resources"))


def can_add_objects(data: bytes) -> bool:
    """Not under the production extension, whose objects each need an identity that is their producer's to give."""
    return not re.search(rb":(UUID|path)\s*=", data)


def stating_prusa_version(root: ModelPart) -> list[Edit]:
    after_name, resources = root.starts["model"] + len("<model"), root.starts["resources"]
    edits = [(resources, resources, f'<metadata name="{PRUSA_VERSION}">1</metadata>'.encode())]
    if "xmlns:slic3rpe" not in root.model_attributes:
        edits.append((after_name, after_name, _PRUSA_NAMESPACE))
    return edits


def giving_each_item_an_object(root: ModelPart, data: bytes) -> list[Edit]:
    edits: list[Edit] = []
    objects: list[str] = []
    used = set()
    for item in root.items:
        if item.target in used and (attribute := _OBJECT_ID.match(data, item.offset)):
            number = root.highest_id + len(objects) + 1
            component = f'<components><component objectid="{item.target[1]}"/></components>'
            objects.append(f'<object id="{number}" type="model">{component}</object>')
            edits.append((*attribute.span(1), b"%d" % number))
        used.add(item.target)
    return [*edits, (root.resources_end, root.resources_end, "".join(objects).encode())]


def edited(data: bytes, edits: list[Edit]) -> bytes:
    chunks, done = [], 0
    for start, stop, text in sorted(edits):
        chunks += [data[done:start], text]
        done = stop
    return b"".join([*chunks, data[done:]])
