"""The sizes of a .glue, and its description: what must be known before any data can be looked for."""

from functools import lru_cache
from hashlib import sha256
from struct import Struct
from typing import NamedTuple

from potsherd.algebra.erasure import ByteErasure
from potsherd.algebra.field import Field
from potsherd.algebra.hash_tree import HASH_BYTES, HashTree, field_drawn_from
from potsherd.media.files.frame import HEADER_BYTES, Framing, Geometry

from .manifest import Manifest, UnsoundError, read_manifest
from .part_table import SEED_BYTES, PartTable, read_part_table

MAX_LEAVES = 2**22
MAX_TOP_BYTES = 2**22
"""A block must fit in memory while it is looked for."""
_SIZES = Struct(">IIBI")


class Shape(NamedTuple):
    """A rung's symbol is a share of the description, a hash for each height but 0, and the parity of the leaves."""

    size: int
    leaf_bytes: int
    top: int
    share_bytes: int
    shares: int
    """Any this many rungs give the description."""
    rungs: int
    version: int = 1
    """Version 1 describes a tree of files. Version 2 describes parts of an archive's files."""

    @property
    def leaves(self) -> int:
        return leaves_of(self.size, self.leaf_bytes)

    @property
    def geometry(self) -> Geometry:
        symbol_bytes = self.share_bytes + HASH_BYTES * self.top + self.leaf_bytes
        return Geometry(symbol_bytes, self.shares, self.rungs, self.version, is_glue=True)

    @property
    def leaf_erasure(self) -> ByteErasure:
        return ByteErasure(self.leaves + self.rungs, self.rungs, self.leaf_bytes)

    @property
    def working_bytes(self) -> int:
        """Memory for the leaves' parity. If that needs more, the data is read several times.

        An eighth of the data lets the default extra share its work between the two readings that the hashes need.
        Version 2 is always read once: an archive bounds its memory by the size of its groups.
        """
        if self.version > 1:
            return self.leaf_erasure.memory_for_one_pass(self.rungs)
        return min(max(2**27, self.size // 8), 2**31)

    @property
    def parity_passes(self) -> int:
        return self.leaf_erasure.passes(self.rungs, self.working_bytes)

    def word_of_height(self, height: int) -> int:
        """Which 8 bytes of a symbol are parity for the left halves of the blocks of this height."""
        return self.share_bytes // HASH_BYTES + self.top - height

    def tree(self, packed_manifest: bytes) -> HashTree:
        return HashTree(self.hash_field(packed_manifest), 8 * self.leaf_bytes, self.leaves, self.top, self.rungs)

    def hash_field(self, packed_manifest: bytes) -> Field:
        """Version 2 needs only the seed with which its table of parts begins."""
        seed = sha256(packed_manifest).digest() if self.version == 1 else packed_manifest[:SEED_BYTES]
        return _field_drawn_from(f"glue{self.version}/{seed.hex()}")


# A writer asks twice, and drawing it is much of the work for a small file.
_field_drawn_from = lru_cache(maxsize=1)(field_drawn_from)


def leaves_of(size: int, leaf_bytes: int) -> int:
    return max(1, -(-size // leaf_bytes))


def rung_bytes(leaf_bytes: int, top: int, share_bytes: int) -> int:
    return HEADER_BYTES + share_bytes + HASH_BYTES * top + leaf_bytes


def description_bytes(manifest_bytes: int, leaves: int, top: int) -> int:
    return _SIZES.size + manifest_bytes + HASH_BYTES * -(-leaves // (1 << top))


def describe(shape: Shape, packed_manifest: bytes, top_hashes: bytes) -> bytes:
    sizes = _SIZES.pack(shape.share_bytes, shape.leaf_bytes, shape.top, len(packed_manifest))
    return (sizes + packed_manifest + top_hashes).ljust(shape.shares * shape.share_bytes, b"\0")


def framing_for(geometry: Geometry, description: bytes) -> Framing:
    """The identifier vouches for the description, and so for every name and SHA-256."""
    return Framing(geometry, sha256(geometry.magic + geometry.packed() + description).digest()[:6])


class Description(NamedTuple):
    shape: Shape
    manifest: Manifest
    packed_manifest: bytes
    top_hashes: bytes
    table: PartTable | None
    """Only in version 2, where `packed_manifest` is this table, and `manifest` is made from it."""


def share_bytes_in(start: bytes, geometry: Geometry) -> int:
    """The description's first number, which says how much of each symbol is a share."""
    share_bytes = int.from_bytes(start[:4])
    if share_bytes % 8 or not 0 < share_bytes < geometry.symbol_bytes:
        raise UnsoundError("its sizes contradict each other")
    return share_bytes


def read_description(description: bytes, framing: Framing) -> Description:
    geometry = framing.geometry
    if len(description) < _SIZES.size or framing_for(geometry, description).identity != framing.identity:
        raise UnsoundError("its description does not have its identifier")
    share_bytes, leaf_bytes, top, manifest_bytes = _SIZES.unpack_from(description)
    packed_manifest = description[_SIZES.size : _SIZES.size + manifest_bytes]
    table = read_part_table(packed_manifest) if geometry.version > 1 else None
    manifest = table.as_manifest() if table else read_manifest(packed_manifest)
    shape = Shape(manifest.size, leaf_bytes, top, share_bytes, geometry.needed, geometry.total, geometry.version)
    if shape.geometry != geometry or not 0 < leaf_bytes << top <= MAX_TOP_BYTES or shape.leaves > MAX_LEAVES:
        raise UnsoundError("its sizes contradict each other")
    stop = description_bytes(manifest_bytes, shape.leaves, top)
    if stop > len(description):
        raise UnsoundError("its description is cut short")
    return Description(shape, manifest, packed_manifest, description[_SIZES.size + manifest_bytes : stop], table)
