"""Array types for annotations."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The element type stays open: fields come in single and double precision.
FloatArray: TypeAlias = NDArray[Any]
ComplexArray: TypeAlias = NDArray[Any]
IntArray: TypeAlias = NDArray[Any]
BoolArray: TypeAlias = NDArray[Any]
