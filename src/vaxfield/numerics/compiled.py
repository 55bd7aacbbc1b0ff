"""How this package compiles with Numba. Importing this module is slow, so only kernels do."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_compile: Any = numba.njit


def kernel(function: F) -> F:
    """Compile an entry point, and keep it on disk.

    Numba's cache watches only the function's own file, but is filed under its name. A checksum in
    the name makes it follow the helpers in the files beside it too.
    """
    sources = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
    function.__qualname__ += f"_{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"
    return cast(F, _compile(cache=True, nogil=True, error_model="numpy")(function))


def helper(function: F) -> F:
    """Compile a function that allocates nothing, so that calls to it need no counting of references."""
    return cast(F, _compile(nogil=True, error_model="numpy", _nrt=False, forceinline=True)(function))
