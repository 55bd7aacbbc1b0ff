"""Numba kernels. Each fills in a block of runs, frees the interpreter, and stops when `halt` is set."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_compile: Any = numba.njit
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: F) -> F:
    """Compile an entry point, and keep it on disk.

    Numba's cache watches only the function's own file, but is filed under its name. A checksum in
    the name makes it follow the helpers in the other files too.
    """
    function.__qualname__ += f"_{_SOURCES:08x}"
    return cast(F, _compile(cache=True, nogil=True, error_model="numpy")(function))


def helper(function: F) -> F:
    """Compile a function that allocates nothing, so that calls to it need no counting of references."""
    return cast(F, _compile(nogil=True, error_model="numpy", _nrt=False, forceinline=True)(function))
