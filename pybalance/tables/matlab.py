"""A MAT file as grids: its vectors, wherever they are nested, gathered into tables by their length."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybalance.errors import InputError
from pybalance.tables.arrays import Column, array_grid, check_shape
from pybalance.tables.grid import Grid, named_sheet
from pybalance.tables.options import TableOptions

Place = tuple[str, ...]  # the names that lead to a value, as in ("test(2)", "data", "Current")

_ANONYMOUS = re.compile(r"data|values?|signals?(\(\d+\))?", re.IGNORECASE)
_HEADINGS = re.compile(r".*(head|name|label|col|field|var|channel).*", re.IGNORECASE)
_DEEPEST = 12


def is_matlab(data: bytes, source: str) -> bool:
    """Version 4 has no signature, but starts with a small integer."""
    if data.startswith(b"MATLAB "):
        return b"MAT-file" in data[:30]
    return source.lower().endswith(".mat") and data[:20].count(0) > 10


def matlab_grids(data: bytes, source: str, options: TableOptions) -> list[Grid]:
    """One grid for each table, or for the one that `sheet` names."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = _load_hdf5(data, source) if data.startswith(b"MATLAB 7.3") else _load(data)
    except InputError:
        raise
    except Exception as error:  # the readers raise nearly anything on damaged input
        raise InputError(
            f"{source} is a damaged or incomplete MATLAB file ({str(error)[:100]}). Save it again, or as CSV."
        ) from None
    tables = _tables(dict(_leaves(variables, ())))
    if not tables:
        raise InputError(
            f"{source} holds no vectors of numbers. A MATLAB table or timeseries object cannot be read: save "
            "table2struct(T, 'ToScalar', true) instead, or use writetable."
        )
    titles = list(tables) if options.sheet is None else [named_sheet(list(tables), options.sheet, source)]
    return [array_grid(tables[title], source, title) for title in titles]


def _load(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    variables = loadmat(io.BytesIO(data), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _load_hdf5(data: bytes, source: str) -> dict[str, Any]:
    """Version 7.3, in the form that SciPy gives the older ones."""
    import h5py

    def load(node: Any, depth: int) -> Any:
        if depth > _DEEPEST or node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
            return None
        if isinstance(node, h5py.Group):
            names = [
                name for name in node if name[0] != "#" and isinstance(node.get(name, getlink=True), h5py.HardLink)
            ]
            members = {name: load(node[name], depth + 1) for name in names}
            # An array of structs is stored as one list for each field, and those have no class of their own.
            if names and all(isinstance(members[n], list) and "MATLAB_class" not in node[n].attrs for n in names):
                return [dict(zip(names, each, strict=True)) for each in zip(*members.values(), strict=True)]
            return members
        longest = max(node.shape, default=1)
        check_shape(longest, node.size // max(longest, 1), source)
        values = np.asarray(node[()]).T
        if h5py.check_ref_dtype(node.dtype):
            items = [load(file[reference], depth + 1) for reference in values.ravel()]
            return items if values.squeeze().ndim < 2 else np.fromiter(items, object).reshape(values.shape)
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            lines = ["".join(map(chr, line)) for line in np.atleast_2d(values)]
            return lines[0] if len(lines) == 1 else lines
        return values.squeeze()[()]

    with h5py.File(io.BytesIO(data), "r") as file:
        return load(file, 0)


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | int | float | np.integer | np.floating)


def _leaves(value: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    """Each text, vector and matrix. An array of structs gives a vector for each field that holds single values."""
    if len(place) > _DEEPEST:
        return
    if hasattr(value, "_fieldnames"):  # a struct that SciPy left as it was
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _leaves(member, (*place, name))
    elif isinstance(value, str):
        yield place, value
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiubU":
        if value.ndim in (1, 2) and value.size > 1:
            yield place, value
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel().tolist()
        items = [None if isinstance(item, np.ndarray) and not item.size else item for item in items]
        if all(item is None or _is_scalar(item) for item in items):
            cells = np.fromiter((item.item() if isinstance(item, np.generic) else item for item in items), object)
            if len(cells) > 1 and getattr(value, "ndim", 1) <= 2:
                yield place, cells.reshape(getattr(value, "shape", -1))
        elif all(isinstance(i, dict) and all(np.size(v) <= 1 for v in _fields(i)) for i in items):
            yield from _leaves({name: [item.get(name) for item in items] for name in items[0]}, place)
        else:
            for k, item in enumerate(items, 1):
                yield from _leaves(item, (*place[:-1], f"{place[-1]}({k})"))


def _fields(struct: dict[str, Any]) -> Iterator[Any]:
    for member in struct.values():
        if isinstance(member, dict):
            yield from _fields(member)
        else:
            yield range(len(member)) if isinstance(member, list) else member


def _tables(leaves: dict[Place, Any]) -> dict[str, list[Column]]:
    """Tables by title. Vectors of one length are one table, unless their names repeat in several structs."""
    arrays = {place: value for place, value in leaves.items() if not isinstance(value, str)}
    lengths = {len(value) for value in arrays.values() if value.ndim == 1 and not _is_text(value)}
    by_length: dict[int, list[tuple[Place, Column]]] = defaultdict(list)
    tables: dict[str, list[Column]] = {}
    for place, value in arrays.items():
        if value.ndim == 1:
            by_length[len(value)].append((place[:-1], (_name(place, leaves), value)))
        elif headed := _headed(place, value, arrays):
            by_length[len(headed[0][1])] += [(place, column) for column in headed]
        elif fitting := [matrix for matrix in (value, value.T) if len(matrix) in lengths]:
            columns = [(_name(place, leaves, f" {k}"), column) for k, column in enumerate(fitting[0].T, 1)]
            by_length[len(fitting[0])] += [(place[:-1], column) for column in columns]
        else:
            tables[".".join(place)] = [("", column) for column in (value.T if len(value) >= len(value.T) else value)]
    for length, members in by_length.items():
        distinct = dict(reversed([column for _, column in members]))
        if all(_same(values, distinct[name]) for _, (name, values) in members):
            shared = _shared_start([parent for parent, _ in members])
            groups = {shared: [(name, distinct[name]) for name in dict.fromkeys(name for _, (name, _) in members)]}
        else:
            groups = defaultdict(list)
            for parent, column in members:
                groups[parent].append(column)
        for parent, columns in groups.items():
            if not all(_is_text(values) for _, values in columns):
                title = ".".join(parent) or "variables"
                tables[f"{title} ({length} rows)" if title in tables else title] = columns
    return tables


def _shared_start(places: list[Place]) -> Place:
    levels = zip(*places, strict=False)
    return tuple(names[0] for names in takewhile(lambda names: len(set(names)) == 1, levels))


def _same(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return one is other or np.array_equal(one, other)


def _is_text(values: NDArray[Any]) -> bool:
    return values.dtype.kind in "UO" and all(isinstance(value, str) for value in values.ravel()[:100])


def _name(place: Place, leaves: dict[Place, Any], suffix: str = "") -> str:
    """A vector's name, with a unit that is stored beside it. `Current.Data` is called Current."""

    def text_at(*places: Place) -> str:
        return next((leaves[at] for at in places if isinstance(leaves.get(at), str)), "")

    *parent, name = place
    words = ("unit", "units", "Unit", "Units")
    unit = text_at(*((*parent, w, name) for w in words), *((*parent, f"{name}_{w}") for w in words))
    if parent and _ANONYMOUS.fullmatch(name):
        unit = unit or text_at(*((*parent, word) for word in words))
        name = text_at(*((*parent, word) for word in ("label", "name", "Name"))) or parent[-1]
    return name + suffix + (f" [{unit}]" if unit else "")


def _headed(place: Place, matrix: NDArray[Any], arrays: dict[Place, Any]) -> list[Column]:
    """A matrix's columns, if its own first row or a list of texts beside it names them."""
    if matrix.dtype == object and _is_text(matrix[0]):
        return [(column[0], column[1:]) for column in matrix.T]
    beside = {at[-1].lower(): texts for at, texts in arrays.items() if at[:-1] == place[:-1] and _is_text(texts)}
    for key, names in beside.items():
        if _HEADINGS.fullmatch(key) and "unit" not in key and names.ndim == 1 and len(names) in matrix.shape:
            units = next((texts for at, texts in beside.items() if "unit" in at and len(texts) == len(names)), None)
            labels = [f"{name.strip()} [{units[k]}]" if units is not None else name for k, name in enumerate(names)]
            return list(zip(labels, matrix.T if matrix.shape[1] == len(names) else matrix, strict=True))
    return []
