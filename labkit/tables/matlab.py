"""MAT files: plain arrays, and the structures with time that Simulink logs."""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from labkit.errors import DataError
from labkit.tables.draft import MAX_BYTES, Column, Draft, check_size, choose
from labkit.tables.signals import Signal, gather

_OBJECT = object()  # a timeseries, table or Dataset, which only MATLAB can unpack
_EXPORT = (
    'In Simulink set the save format to "Structure With Time"; or in MATLAB export with '
    "writematrix([x.Time x.Data], 'log.csv') or writetable."
)
_MATRIX, _COMPRESSED, _SPARSE = 14, 15, 5
_ELEMENT_TYPES = {*range(1, 8), 9, *range(12, 19)}


def is_mat(content: bytes) -> bool:
    version_4 = content[:4] == content[12:16] == bytes(4) and 1 < content[16:17].ljust(1)[0] < 65
    return version_4 or bool(re.match(rb"MATLAB \d\.\d MAT-file", content))


def read_mat(content: bytes, sheet: str | int | None) -> Draft:
    """Every signal with a time, and every plain array as long as the longest."""
    variables = _load_hdf5(content) if content[512:516] == b"\x89HDF" else _load(content)
    if sheet is not None:
        name = choose(list(variables), sheet, "variable")
        variables = {name: variables[name]}
    objects: list[str] = []
    found = [s for name, value in variables.items() for s in _signals(name, value, objects)]
    if objects and all(c.name.endswith("tout") or len(c.values) == 1 for c, _ in found):
        raise DataError(
            "It holds MATLAB objects (such as timeseries or tables), which only MATLAB can read. "
            + _EXPORT
        )
    if not found:
        raise DataError(f"It holds no arrays of numbers. {_EXPORT}")
    kept, left_out = _of_one_length(found)
    draft = gather(kept)
    if left_out:
        draft.notes.append(
            f"Left out {', '.join(left_out[:8])}, of another length; pass sheet= a variable's name "
            "to read it alone."
        )
    if objects:
        draft.notes.append(f"Left out objects that only MATLAB can read. {_EXPORT}")
    return draft


def _of_one_length(found: list[Signal]) -> tuple[list[Signal], list[str]]:
    """The signals that can share a table, and the names of the arrays that cannot."""
    clocks = [time for _, time in found if time is not None]
    longest = max(len(values) for values in clocks or [column.values for column, _ in found])
    same_clock = all(np.array_equal(time, clocks[0]) for time in clocks)
    kept, left_out = [], []
    for column, time in found:
        if time is None and any(np.array_equal(column.values, clock) for clock in clocks):
            continue  # Simulink's tout repeats the time
        if time is not None or (len(column.values) == longest and same_clock):
            kept.append((column, time))
        elif len(column.values) > 1:
            left_out.append(column.name)
    return kept, left_out


def _signals(name: str, value: Any, objects: list[str], time: Any = None) -> Iterator[Signal]:
    if value is _OBJECT or type(value).__name__ in ("MatlabOpaque", "MatlabObject"):
        objects.append(name)
    elif isinstance(value, dict) and "signals" in value and "time" in value:
        yield from _structure_with_time(name, value, objects)
    elif isinstance(value, dict):
        for key, inner in value.items():
            nested = isinstance(inner, dict) and "signals" in inner
            yield from _signals(key if nested else f"{name}: {key}", inner, objects)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for i, inner in enumerate(value if isinstance(value, list) else value.ravel(), 1):
            yield from _signals(f"{name}_{i}", inner, objects)
    elif (array := np.atleast_1d(np.squeeze(value))).dtype.kind in "biuf" and array.size:
        yield from _columns_of(name, array, time)


def _structure_with_time(name: str, value: Any, objects: list[str]) -> Iterator[Signal]:
    signals = [value["signals"]] if isinstance(value["signals"], dict) else value["signals"]
    clock = np.ravel(value["time"]).astype(float)
    for i, signal in enumerate(signals, 1):
        label = signal.get("label")
        label = label if isinstance(label, str) and label else f"{name}_{i}"
        label = name if len(signals) == 1 else label
        yield from _signals(label, signal["values"], objects, clock if clock.size else None)


def _columns_of(name: str, array: np.ndarray, time: Any) -> Iterator[Signal]:
    samples = max(array.shape) if time is None else len(time)
    if samples == 1:
        array = array[None]
    array = np.moveaxis(array, array.shape.index(samples), 0).reshape(samples, -1)
    check_size(0, array.shape[1])
    for i, values in enumerate(array.T, 1):
        yield Column(name if array.shape[1] == 1 else f"{name}_{i}", values), time


def _load(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if content.startswith(b"MATLAB"):
        _check_elements(memoryview(content)[128:], "<" if content[126:128] == b"IM" else ">")
    variables = loadmat(io.BytesIO(content), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _check_elements(data: memoryview, order: str, inside: bool = False) -> None:
    """Check each element's type and size, as SciPy trusts them and can crash on a damaged one."""
    position = unpacked = 0
    parts: list[memoryview] = []
    nested = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, step = position + 8, 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
        if kind >> 16:  # a small element shares eight bytes with its tag
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        body = data[start : start + size]
        if len(body) < size or size > step - (start - position) or kind not in _ELEMENT_TYPES:
            raise EOFError("an element is incomplete")
        if kind == _COMPRESSED and not inside:
            inflater = zlib.decompressobj()
            body = memoryview(inflater.decompress(body, MAX_BYTES + 1 - unpacked))
            unpacked += len(body)
            check_size(unpacked)
            _check_elements(body, order)
        elif kind in (_MATRIX, _COMPRESSED):
            _check_elements(body, order, inside=True)
            nested += 1
        parts.append(body)
        position += step
    if not (inside and parts):
        return
    flags, _ = struct.unpack(f"{order}II", parts[0])
    array_class, is_complex = flags & 0xFF, bool(flags & 0x800)
    if array_class > 15:  # an object, which SciPy keeps as the plain arrays inside it
        return
    shape = np.frombuffer(parts[1], f"{order}u4").tolist()
    if array_class > 3:  # text and numbers: flags, shape, name, then plain data
        intact = not nested and len(parts) == 4 + is_complex + 2 * (array_class == _SPARSE)
    else:
        intact = math.prod(shape) <= len(data)
    if not intact or len(shape) < 2:
        raise EOFError("an array is incomplete")


def _load_hdf5(content: bytes) -> dict[str, Any]:
    import h5py

    unpacked = 0

    def members(group: Any) -> dict[str, Any]:
        names = [n for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)]
        return {name: unpack(group[name]) for name in names if not name.startswith("#")}

    def unpack(node: Any) -> Any:
        nonlocal unpacked
        unpacked += getattr(node, "nbytes", 0) + 10_000  # the surcharge ends a web of references
        check_size(unpacked)
        if "MATLAB_object_decode" in node.attrs:
            return _OBJECT
        if isinstance(node, h5py.Group):
            fields = {} if "MATLAB_sparse" in node.attrs else members(node)
            # An array of structures is stored as one list for each field.
            if fields and all(isinstance(value, list) for value in fields.values()):
                return [
                    dict(zip(fields, row, strict=True))
                    for row in zip(*fields.values(), strict=False)
                ]
            return fields
        if node.attrs.get("MATLAB_empty") or node.external or node.is_virtual:
            return np.empty(0)
        if h5py.check_ref_dtype(node.dtype):
            return [unpack(file[reference]) for reference in node[()].ravel()]
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return node[()].astype("<u2").tobytes().decode("utf-16-le", "replace")
        return node[()].T

    with h5py.File(io.BytesIO(content)) as file:
        return members(file)
