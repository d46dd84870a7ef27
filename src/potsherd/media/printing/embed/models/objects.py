"""The objects that a 3MF builds, as a slicer sees them: their copies, their settings, and what of them prints."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

import numpy as np

from potsherd.errors import InputError
from potsherd.wording import quoted

from . import copies
from .meshes import Shape, checked
from .package import Entries, Leaf, ObjectKey, Package, Reference, entry, entry_name
from .settings import ORCA_OBJECTS, ObjectSettings, Settings, Volume, read_object_settings, read_settings

_WHOLE = Volume("", {}, slice(None), None)
_MALFORMED = (LookupError, ValueError, OverflowError, RecursionError, ElementTree.ParseError, ExpatError)


class Copy(NamedTuple):
    height: float
    is_printed: bool


@dataclass
class BuiltObject:
    """`shape` and `hollows`, the negative volumes, are the tallest copy's. The ids are those of height ranges."""

    name: str
    copies: list[Copy]
    shape: Callable[[], Shape]
    hollows: Callable[[], list[Shape]] = list
    settings: Settings = field(default_factory=Settings)
    filaments: frozenset[int] = frozenset({1})
    plates: frozenset[int] = frozenset({0})
    prusa_ids: tuple[int, ...] = (1,)
    orca_ids: tuple[int, ...] = (1,)
    first_copy_only_in: tuple[str, ...] = ()

    @property
    def is_printed(self) -> bool:
        return any(copy.is_printed for copy in self.copies)

    @property
    def height(self) -> float:
        return max(self.copies, key=_rank).height


@dataclass
class Build:
    objects: list[BuiltObject]
    has_settings: bool = False
    is_from_prusa: bool = False
    is_painted: bool = False

    def beside(self, built: BuiltObject) -> list[BuiltObject]:
        """The other objects that print on a plate with this one."""
        return [o for o in self.objects if o is not built and o.is_printed and o.plates & built.plates]

    def filaments_beside(self, built: BuiltObject) -> frozenset[int]:
        return built.filaments.union(*(other.filaments for other in self.beside(built)))


def _rank(copy: Copy) -> tuple[bool, float]:
    return copy.is_printed, copy.height


def lone_mesh(shape: Shape) -> Build:
    return Build([BuiltObject(shape.name, [Copy(float(shape.size[2]), True)], lambda: shape)])


def read_build(entries: Entries, source: str) -> Build:
    """Also changes the entries, where a slicer would otherwise leave the copies of an object plain."""
    try:
        build = _Reader(entries, source).build()
    except InputError:
        raise
    except _MALFORMED as error:
        raise InputError(f"{source} is not a valid 3MF: a part is missing or malformed ({quoted(error)})") from None
    if not build.objects:
        raise InputError(f"{source} holds no triangles: the mesh is empty")
    return build


class _Item(NamedTuple):
    reference: Reference
    leaves: list[Leaf]
    orca_id: int


class _PlacedVolume(NamedTuple):
    """One volume of an object, where an item puts it."""

    leaf: Leaf
    volume: Volume


class _Reader:
    def __init__(self, entries: Entries, source: str) -> None:
        self._entries, self._source = entries, source
        self._package = Package(entries)
        root = self._package.root
        application = root.metadata.get("Application", "")
        self._is_from_prusa = "PrusaSlicer" in application
        self._is_from_orca = application.startswith(("BambuStudio-", "OrcaSlicer-"))
        self._settings = read_settings(entries, self._is_from_orca)
        self._own_settings = read_object_settings(entries)
        self._is_project = bool(self._settings.values or self._own_settings)
        self._z_spans: dict[Hashable, tuple[float, float]] = {}

        self._leaves = [self._package.leaves(item) for item in root.items]
        for _, mesh in self._package.meshes():
            checked(Shape(mesh.name, mesh.vertices, mesh.faces), source)
        # PrusaSlicer numbers meshes as it reads them, where OrcaSlicer numbers objects as they are built.
        models = (key for key, mesh in self._package.meshes() if mesh.kind == "model")
        self._prusa_ids = {key: number for number, key in enumerate(models, 1)}
        self._prusa_splits = copies.PRUSA_VERSION not in root.metadata
        self._orca_splits = not self._is_from_orca and not self._is_from_prusa
        self._items_have_own_objects = False
        self._keep_copies_together()

    def _keep_copies_together(self) -> None:
        root = self._package.root
        path = entry_name(self._entries, root.path)
        data = self._entries[path]
        if self._is_from_orca or not copies.can_edit(root, data):
            return
        edits = []
        if self._prusa_splits and _repeats([leaf.key for leaves in self._leaves for leaf in leaves]):
            edits += copies.stating_prusa_version(root)
            self._prusa_splits = False
        may_renumber = copies.can_add_objects(data) and not entry(self._entries, ORCA_OBJECTS)
        if self._orca_splits and may_renumber and _repeats([item.target for item in root.items]):
            edits += copies.giving_each_item_an_object(root, data)
            self._orca_splits, self._items_have_own_objects = False, True
        if edits:
            self._entries[path] = copies.edited(data, edits)

    def build(self) -> Build:
        groups: dict[Hashable, list[_Item]] = {}
        orca_ids: dict[Hashable, int] = {}
        for index, (item, leaves) in enumerate(zip(self._package.root.items, self._leaves, strict=True)):
            orca_id = orca_ids.setdefault(index if self._items_have_own_objects else item.target, len(orca_ids) + 1)
            # PrusaSlicer saves a copy as an object that points to the same mesh. OrcaSlicer's objects may share one.
            identity = item.target if self._is_from_orca else tuple(leaf.key for leaf in leaves)
            if leaves:
                groups.setdefault(identity, []).append(_Item(item, leaves, orca_id))
        objects = [built for n, items in enumerate(groups.values(), 1) if (built := self._object(items, n))]
        models = (data for path, data in self._entries.items() if path.lower().endswith(".model"))
        is_painted = any(b" paint_color=" in data for data in models)
        return Build(objects, bool(self._settings.values), self._is_from_prusa, is_painted)

    def _object(self, items: list[_Item], number: int) -> BuiltObject | None:
        first = items[0]
        keys = [first.reference.target, first.leaves[0].key]
        own = self._own_settings_of(keys)
        volumes = [list(self._placed_volumes(item, own)) for item in items]
        solids = [[placed for placed in each if placed.volume.is_solid] for each in volumes]
        if not solids[0]:
            return None
        found = [Copy(self._height(each), item.reference.printable) for item, each in zip(items, solids, strict=True)]
        tallest = found.index(max(found, key=_rank))
        hollows = [placed for placed in volumes[tallest] if placed.volume.is_negative]
        name = (
            own.values.get("name") or self._package[keys[0]].name or self._package[keys[1]].name or f"object {number}"
        )
        meshes = [leaf.key for item in items for leaf in item.leaves]
        splitters = {
            "PrusaSlicer": self._prusa_splits and len(items) > 1,
            "OrcaSlicer or Bambu Studio": self._orca_splits and _repeats([item.orca_id for item in items]),
        }
        return BuiltObject(
            name,
            found,
            partial(self._shape, name, solids[tallest]),
            lambda: [self._joined(name, [placed]) for placed in hollows],
            self._settings.overridden(own.values),
            _filaments(own),
            frozenset(own.plates or {0}),
            tuple(dict.fromkeys(self._prusa_ids[key] for key in meshes if key in self._prusa_ids)),
            tuple(dict.fromkeys(item.orca_id for item in items)),
            tuple(slicer for slicer, splits in splitters.items() if splits),
        )

    def _own_settings_of(self, keys: list[ObjectKey]) -> ObjectSettings:
        ids = (number for path, number in keys if path == self._package.root.path or keys[0] == keys[1])
        return next((self._own_settings[number] for number in ids if number in self._own_settings), ObjectSettings())

    def _placed_volumes(self, item: _Item, own: ObjectSettings) -> Iterator[_PlacedVolume]:
        runs = [volume for volume in own.volumes if volume.component is None]
        # Parts that share a mesh share its id, and are told apart by their order.
        in_order = [volume.component for volume in own.volumes] == [leaf.key[1] for leaf in item.leaves]
        by_id = {volume.component: volume for volume in own.volumes}
        for index, leaf in enumerate(item.leaves):
            for volume in runs or [own.volumes[index] if in_order else by_id.get(leaf.key[1], _WHOLE)]:
                if len(self._package[leaf.key].faces[volume.triangles]):
                    yield _PlacedVolume(leaf, volume)

    def _z_span(self, placed: _PlacedVolume) -> tuple[float, float]:
        """Copies mostly stand the same way up, so each way is measured once."""
        mesh, triangles, matrix = self._package[placed.leaf.key], placed.volume.triangles, placed.leaf.matrix
        key = (placed.leaf.key, triangles.start, triangles.stop, *matrix[:3, 2])
        if key not in self._z_spans:
            z = (mesh.vertices @ matrix[:3, 2])[mesh.faces[triangles]]
            self._z_spans[key] = z.min(), z.max()
        low, high = self._z_spans[key]
        return low + matrix[3, 2], high + matrix[3, 2]

    def _floor(self, low: float, high: float) -> float:
        """A project may sink an object into the bed. Anything else is stood on it."""
        return 0 if self._is_project and low < 0 < high else low

    def _height(self, solids: list[_PlacedVolume]) -> float:
        lows, highs = zip(*map(self._z_span, solids), strict=True)
        return float(max(highs) - self._floor(min(lows), max(highs)))

    def _joined(self, name: str, volumes: list[_PlacedVolume]) -> Shape:
        vertices, faces = [], []
        vertices_before = 0
        for leaf, volume in volumes:
            mesh = self._package[leaf.key]
            used, corners = np.unique(mesh.faces[volume.triangles], return_inverse=True)
            vertices.append(mesh.vertices[used] @ leaf.matrix[:3, :3] + leaf.matrix[3, :3])
            faces.append(corners.reshape(-1, 3) + vertices_before)
            vertices_before += len(used)
        return checked(Shape(name, np.vstack(vertices), np.vstack(faces)), self._source)

    def _shape(self, name: str, solids: list[_PlacedVolume]) -> Shape:
        shape = self._joined(name, solids)
        z = shape.vertices[:, 2]
        shape.vertices[:, 2] = np.maximum(z, self._floor(z.min(), z.max()))
        return shape


def _repeats(keys: list[ObjectKey] | list[int]) -> bool:
    return len(set(keys)) < len(keys)


def _filaments(own: ObjectSettings) -> frozenset[int]:
    """A volume with no filament of its own, or with 0, takes its object's."""
    default = max(int(own.values.get("extruder") or 0), 1)
    chosen = (int(volume.values.get("extruder") or 0) for volume in own.volumes or [_WHOLE] if volume.is_solid)
    return frozenset(number if number > 0 else default for number in chosen)
