"""Whatever the user gives as numbers, as floats."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Shape = tuple[int, ...]

_FLOAT = np.dtype(np.float64)


def real_array(value: Any, name: str, *, computed: bool = False) -> Vector:
    """`value` as aligned float64, in its own shape, with NaN where it is masked.

    It is copied only if necessary. If a function has `computed` it, it may be complex, provided
    that its imaginary part is only rounding error.
    """
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is ragged: {reprlib.repr(value)}; give an array") from error
    if array is not value and np.ma.is_masked(value):
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
    if computed and array.dtype.kind == "c" and _is_real_but_for_rounding(array):
        array = array.real
    if array.dtype.kind in "fiub":
        return array.astype(np.float64, copy=not array.flags.aligned)
    # NumPy would turn None into NaN, parse text, and drop an imaginary part.
    if array.dtype.kind == "O" and all(map(_is_real, array.flat)):
        return array.astype(np.float64)
    raise TypeError(f"{name} must be made of real numbers, but it is {reprlib.repr(value)}")


def _is_real(item: Any) -> bool:
    return hasattr(item, "__float__") and not np.iscomplexobj(item)


def _is_real_but_for_rounding(array: NDArray[Any]) -> bool:
    """The scale is at least 1, since a Hermitian form near 0 keeps the rounding of its terms."""
    size = np.abs(array.real).max(initial=1.0)
    return not (np.abs(array.imag) > math.sqrt(np.finfo(array.dtype).eps) * size).any()


def vector(value: Any, name: str, shape: Shape) -> Vector:
    """`value` as a flat array, which must have as many elements as an array of this shape."""
    is_usual = type(value) is np.ndarray and value.dtype is _FLOAT and value.shape == shape
    if is_usual and value.flags.aligned:
        return value if len(shape) == 1 else value.ravel()  # type: ignore[no-any-return]
    array, size = real_array(value, name, computed=True), math.prod(shape)
    if array.size != size:
        raise ValueError(f"{name} has {array.size} element(s), but it must have {size}")
    axes, expected = array.squeeze().shape, tuple(length for length in shape if length != 1)
    # A transpose has the right size, and its elements in the wrong order.
    if len(axes) > 1 and len(expected) > 1 and axes != expected:
        raise ValueError(f"{name} has the shape {array.shape}, but it must be flat or {shape}")
    return array.ravel()


def scalar(value: object, name: str) -> float:
    """The number in a scalar, or in an array of one element."""
    if isinstance(value, float):
        return value
    if isinstance(value, tuple) and len(value) == 2:
        raise ValueError(f"{name} must be one number, but it is a pair; is jac=True missing?")
    array = real_array(value, name, computed=True)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but it has the shape {array.shape}")
    return float(array.item())
