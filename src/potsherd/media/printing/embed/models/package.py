"""The model parts of a 3MF, by the core specification and its production extension."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from potsherd.arrays import Array

Entries = dict[str, bytes]
ObjectKey = tuple[str, int]  # a model part's path, and an id within that part

MODEL_PATH = "3D/3dmodel.model"
_UNITS = {"micron": 0.001, "millimeter": 1, "centimeter": 10, "inch": 25.4, "foot": 304.8, "meter": 1000}
_IDENTITY = "1 0 0 0 1 0 0 0 1 0 0 0"
_MOST_COMPONENTS = 100_000


def _plain(path: str) -> str:
    return unquote(path).replace("\\", "/").lstrip("/").lower()


def entry_name(entries: Entries, path: str) -> str:
    """The archive's own spelling of a path, since neither case nor the kind of slash matters to a slicer."""
    return next((name for name in entries if _plain(name) == _plain(path)), path)


def entry(entries: Entries, path: str) -> bytes:
    return entries.get(entry_name(entries, path), b"")


class Reference(NamedTuple):
    """A build item or a component. `offset` is where its tag starts in the model part."""

    target: ObjectKey
    matrix: Array
    printable: bool
    offset: int


class Leaf(NamedTuple):
    """A mesh, and the 4 by 4 matrix that takes its vertices, as rows, to the bed."""

    key: ObjectKey
    matrix: Array


@dataclass
class Resource:
    """An object among a model's resources, in millimetres."""

    name: str
    kind: str
    vertices: Array = field(default_factory=lambda: np.empty((0, 3)))
    faces: Array = field(default_factory=lambda: np.empty((0, 3), int))
    components: list[Reference] = field(default_factory=list)


class ModelPart:
    """One XML file of objects. It keeps the byte offsets at which the file can be added to."""

    def __init__(self, path: str, data: bytes) -> None:
        self.path = path
        self.objects: dict[int, Resource] = {}
        self.items: list[Reference] = []
        self.metadata: dict[str, str] = {}
        self.model_attributes: dict[str, str] = {}
        self.highest_id = 0
        self.starts: dict[str, int] = {}
        self.resources_end = 0
        self._scale = 1.0
        self._object = Resource("", "")
        self._vertices: list[tuple[float, float, float]] = []
        self._faces: list[tuple[int, int, int]] = []
        self._text: list[str] = []
        self._metadata_name = ""
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.Parse(data, True)

    def _start(self, tag: str, values: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if name == "vertex":
            self._vertices.append((float(values["x"]), float(values["y"]), float(values["z"])))
        elif name == "triangle":
            self._faces.append((int(values["v1"]), int(values["v2"]), int(values["v3"])))
        elif name == "component":
            self._object.components.append(self._reference(values))
        elif name == "item":
            self.items.append(self._reference(values))
        elif name == "object":
            self._object = self.objects[int(values["id"])] = Resource(
                values.get("name", ""), values.get("type", "model")
            )
            self._vertices, self._faces = [], []
        elif name == "metadata":
            self._metadata_name, self._text = values.get("name", ""), []
            self._parser.CharacterDataHandler = self._text.append
        elif name == "model":
            self.model_attributes = values
            self._scale = _UNITS[values.get("unit", "millimeter")]
        if name in ("model", "resources"):
            self.starts[tag] = self._parser.CurrentByteIndex
        elif values.get("id", "").isdecimal():  # objects share their ids with materials and textures
            self.highest_id = max(self.highest_id, int(values["id"]))

    def _end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        if name == "object" and self._faces:
            self._object.vertices = np.array(self._vertices).reshape(-1, 3) * self._scale
            self._object.faces = np.array(self._faces, np.int64)
        elif name == "metadata":
            self.metadata.setdefault(self._metadata_name, "".join(self._text).strip())
            self._parser.CharacterDataHandler = None
        elif name == "resources":
            self.resources_end = self._parser.CurrentByteIndex

    def _reference(self, attributes: dict[str, str]) -> Reference:
        values = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        matrix = np.identity(4)
        matrix[:, :3] = np.array((values.get("transform") or _IDENTITY).split(), float).reshape(4, 3)
        matrix[3, :3] *= self._scale
        if not np.isfinite(matrix).all():
            raise ValueError("a transform that is not a number")
        target = (_plain(values.get("path") or self.path), int(values["objectid"]))
        return Reference(target, matrix, values.get("printable") not in ("0", "false"), self._parser.CurrentByteIndex)


class Package:
    """The model parts of a 3MF, each parsed when it is first needed."""

    def __init__(self, entries: Entries) -> None:
        self._entries = {_plain(path): data for path, data in entries.items()}
        self._parts: dict[str, ModelPart] = {}
        self._visits = 0
        relationships = ElementTree.fromstring(self._entries.get("_rels/.rels") or b"<none/>")
        starts = (link.attrib["Target"] for link in relationships if link.get("Type", "").endswith("/3dmodel"))
        self.root = self._part(_plain(next(starts, MODEL_PATH)))

    def _part(self, path: str) -> ModelPart:
        if path not in self._parts:
            self._parts[path] = ModelPart(path, self._entries[path])
        return self._parts[path]

    def __getitem__(self, key: ObjectKey) -> Resource:
        return self._part(key[0]).objects[key[1]]

    def leaves(self, reference: Reference) -> list[Leaf]:
        """The meshes under an item or component."""
        self._visits += 1
        if self._visits > _MOST_COMPONENTS:
            raise ValueError(f"over {_MOST_COMPONENTS:,} components")
        resource = self[reference.target]
        below = (leaf for component in resource.components for leaf in self.leaves(component))
        found = [Leaf(leaf.key, leaf.matrix @ reference.matrix) for leaf in below]
        if len(resource.faces):
            found.append(Leaf(reference.target, reference.matrix))
        return found

    def meshes(self) -> Iterator[tuple[ObjectKey, Resource]]:
        """Those of the parts met so far, in the archive's order, but with the root's last."""
        others = [path for path in self._entries if path in self._parts and path != self.root.path]
        for path in [*others, self.root.path]:
            for number, resource in self._parts[path].objects.items():
                if len(resource.faces):
                    yield (path, number), resource
