"""Writes HDF5 so that damage shows on reading. By default it does not: a changed bit reads as another number.

From version 1.10 its structures have checksums, which cover attributes too. Strings of variable length lie outside,
on a heap whose damage can hang the library, so ours have fixed lengths. What a user adds with h5py is read too.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any
from urllib.parse import quote

import h5py
import numpy as np
from numpy.typing import ArrayLike

from extract.base.arrays import Array

Identifier = Any  # one of h5py's low-level objects: a group or a dataset

LIBRARY_VERSIONS = ("v110", "v110")
_NUMBERS: dict[type, np.dtype[Any]] = {
    h5py.h5t.TypeIntegerID: np.dtype(np.int64),
    h5py.h5t.TypeFloatID: np.dtype(float),
}
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)
_IN_HEADER_UP_TO = 2**15  # bytes; HDF5 allows just under twice this
_IN_HEADER = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
_IN_HEADER.set_layout(h5py.h5d.COMPACT)
_IN_HEADER.set_obj_track_times(False)


def clean(text: str) -> str:
    """The text as HDF5 can store it.

    HDF5 strings cannot hold NUL or the stand-ins for undecodable bytes in file names.
    """
    return text.replace("\0", " ").encode("utf-8", "replace").decode()


def texts(values: Sequence[str]) -> Array:
    encoded = [clean(text).encode() for text in values]
    return np.array(encoded, h5py.string_dtype(length=max([1, *map(len, encoded)])))


def write_array(group: h5py.Group, name: str, values: ArrayLike) -> h5py.Dataset:
    """What HDF5 does not allow in a name is percent-encoded."""
    array, name = np.asarray(values, order="C"), quote(clean(name), safe=" (),+") if name != "." else "%2E"
    if not 0 < array.nbytes <= _IN_HEADER_UP_TO:
        # Deflate at level 0 only adds its checksum. Fletcher32 would pass a chunk that was overwritten with zeros.
        return group.create_dataset(name, data=array, **({"compression": 0} if array.size else {}))
    kind, space = h5py.h5t.py_create(array.dtype, logical=True), h5py.h5s.create_simple(array.shape)
    dataset = h5py.h5d.create(group.id, name.encode(), kind, space, _IN_HEADER)
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, array)
    return h5py.Dataset(dataset)


def read_texts(dataset: h5py.Dataset) -> list[str]:
    return [text.decode() for text in np.ravel(dataset[()])]


def set_attributes(owner: h5py.HLObject, **values: str | float) -> None:
    """Adds new attributes, in a quarter of the time of `attrs.update`. A wafer has a million of them."""
    for name, value in values.items():
        array = texts([value]).reshape(()) if isinstance(value, str) else np.array(value)
        kind = _type_of(array.dtype)
        h5py.h5a.create(owner.id, name.encode(), kind, _SCALAR).write(array, kind)


@cache
def _type_of(dtype: np.dtype[Any]) -> h5py.h5t.TypeID:
    return h5py.h5t.py_create(dtype, logical=True)


def attributes(owner: h5py.HLObject) -> dict[str, Any]:
    """Reads all attributes with their texts decoded, in a fraction of the time of `dict(attrs)`."""
    return attributes_of(owner.id)


def attributes_of(owner: Identifier) -> dict[str, Any]:
    names: list[bytes] = []
    h5py.h5a.iterate(owner, names.append)
    return {name.decode(): _attribute(owner, name) for name in names}


def _attribute(owner: Identifier, name: bytes) -> Any:
    attribute = h5py.h5a.open(owner, name)
    kind = attribute.get_type()
    if attribute.get_storage_size() == (size := kind.get_size()):  # It holds one value.
        if isinstance(kind, h5py.h5t.TypeStringID) and not kind.is_variable_str():
            attribute.read(text := np.empty((), f"S{size}"), kind)
            return text.item().decode()
        if (plain := _NUMBERS.get(type(kind))) is not None:
            attribute.read(number := np.empty((), plain), _type_of(plain))
            return number[()]
    return h5py.AttributeManager(h5py.HLObject(owner))[name.decode()]


def members(group: Identifier) -> dict[str, Identifier]:
    """What a group holds, by name, in the order of writing if that was kept. h5py's own objects are slow to make."""
    return {name.decode(): h5py.h5o.open(group, name) for name in group}


def datasets(group: Identifier) -> dict[str, Identifier]:
    """The same for a group of datasets alone, which open in half the time."""
    return {name.decode(): h5py.h5d.open(group, name) for name in group}


def read_array(dataset: Identifier) -> Array:
    array = np.empty(dataset.shape, dataset.dtype)
    if array.size:
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, array, _type_of(array.dtype) if array.dtype.kind in "fiuc" else None)
    return array
