"""A user's dict in the few types that the solver takes."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._jobs import CaseError

Case = Mapping[str, Any] | str | os.PathLike[str]

# A bare array at one of these keys stands for a table with `values`.
ARRAY_KEYS = ("medium.velocity", "medium.density", "source.wavelet")


def as_array(values: ArrayLike, key: str) -> NDArray[np.float64]:
    """Real numbers of any type, order, strides and byte order. Masked ones become NaN."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind not in "fiu":
            raise TypeError(f"its type is {array.dtype}")
    except (TypeError, ValueError) as error:
        raise CaseError(f"{key} is not an array of real numbers: {error}") from None
    return np.require(np.ma.filled(array.astype(np.float64), np.nan), requirements=["C", "A", "E"])


def plain(value: Any, key: str = "") -> Any:
    """Dicts, lists, text and numbers, with an array at each `values`. None leaves a key out."""
    if isinstance(value, Mapping):
        given = ((str(name), item) for name, item in value.items() if item is not None)
        return {name: plain(item, f"{key}.{name}".lstrip(".")) for name, item in given}
    if key.endswith(".values"):
        return as_array(value, key)
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    is_array = isinstance(value, list | tuple | range) or hasattr(value, "__array__")
    if is_array and key in ARRAY_KEYS and as_array(value, key).ndim > 0:
        return {"values": as_array(value, key)}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return plain(
            array.astype(np.float64).tolist() if array.dtype.kind == "f" else array.tolist(), key
        )
    if is_array:
        return [plain(item, key) for item in value]
    if isinstance(value, int | float):
        return value
    raise CaseError(f"{key or 'a case'} cannot be {value!r}\n  see the keys of the case file")
