"""Reads the shape in an STL or OBJ."""

import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from potsherd.arrays import Array
from potsherd.errors import InputError
from potsherd.extras import needing
from potsherd.media.io.text import decode_text
from potsherd.wording import printable

UNITS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}


@dataclass
class Shape:
    """What is printed of one object, in millimetres."""

    name: str
    vertices: Array
    faces: Array

    @property
    def size(self) -> Array:
        return np.asarray(np.ptp(self.vertices, axis=0))


def checked(shape: Shape, source: str) -> Shape:
    if not len(shape.faces):
        raise InputError(f"{source} holds no triangles: the mesh is empty")
    if not np.isfinite(shape.vertices).all() or shape.faces.min() < 0 or shape.faces.max() >= len(shape.vertices):
        raise InputError(f"{source} is damaged: it has a vertex that is missing or is not a number")
    return shape


def read_mesh(data: bytes, source: str, name: str, scale: float) -> Shape:
    """An STL or OBJ, told apart by content."""
    with needing("print"):
        import trimesh

    kind = "stl"
    if not _is_binary_stl(data):
        kind, text = _text_mesh(decode_text(data, source), source)
        data = text.encode("ascii", "replace")
    try:
        mesh: Any = trimesh.load(io.BytesIO(data), file_type=kind, force="mesh", process=False)
        shape = checked(Shape(name, np.asarray(mesh.vertices), np.asarray(mesh.faces)), source)
    except InputError:
        raise
    except Exception as error:  # trimesh reports bad files in many ways
        raise InputError(f"{source} is not a readable {kind.upper()}: {printable(error)}") from None
    # Drop unused vertices and merge equal ones, since an STL repeats each. Adding 0.0 turns -0.0 into 0.0.
    used, corner_to_used = np.unique(shape.faces, return_inverse=True)
    vertices, used_to_merged = np.unique(shape.vertices[used] + 0.0, axis=0, return_inverse=True)
    faces = used_to_merged.reshape(-1)[corner_to_used].reshape(-1, 3)
    return Shape(name, vertices * scale, faces)


def _is_binary_stl(data: bytes) -> bool:
    """It has 80 bytes of header, a count of triangles in 4, and 50 for each triangle."""
    triangles = int.from_bytes(data[80:84], "little")
    return len(data) == 84 + 50 * triangles


def _text_mesh(text: str, source: str) -> tuple[str, str]:
    """The kind of file, and the part of its text that gives the shape."""
    is_text = "\0" not in text
    if is_text and re.search(r"^\s*v\s", text, re.MULTILINE):
        unwrapped = text.replace("\\\n", " ")
        vertices_and_faces = "\n".join(re.findall(r"^[ \t]*([vf][ \t].*)", unwrapped, re.MULTILINE))
        return "obj", re.sub(r"/\S*|#.*", "", vertices_and_faces)  # textures and materials play no part
    if is_text and (not text.strip() or re.search(r"(?is)^\s*solid.*endsolid", text)):
        return "stl", text
    raise InputError(f"{source} is not a whole STL, OBJ or 3MF; it may be truncated")
