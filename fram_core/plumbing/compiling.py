"""Compiling loops with Numba, at their first call, and keeping the result between runs."""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, event
from numba.extending import register_jitable

# What kernels take. Other types or layouts would each be compiled anew, into slower code.
Floats = np.ndarray  # contiguous, of float32
Real = np.float32
Pair = tuple[Floats, Floats]

_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def jit(function: Callable[..., Any]) -> Any:
    """Make a function a kernel: compiled, without the GIL, and cached if any folder allows it."""
    kernel = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no folder is writable, or the source is not a file
        kernel._cache = _Cache(function)  # type: ignore[attr-defined]
    return kernel


def inlined(function: Callable[..., Any]) -> Any:
    """Let kernels call a function in their loops for free. It may not allocate or return arrays."""
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


@contextmanager
def announcing_compilation(say: Callable[[str], Any]) -> Iterator[None]:
    """Within the block, call `say` with one sentence when the first kernel has to be compiled."""
    with event.install_listener("numba:compile", _Announcer(say)):
        yield


class _Announcer(event.Listener):
    def __init__(self, say: Callable[[str], Any]) -> None:
        self.say, self.said = say, False

    def on_start(self, started: event.Event) -> None:
        if not self.said:
            self.said = True
            kept = started.data["dispatcher"].stats.cache_path
            cure = "later runs skip this" if kept else "set NUMBA_CACHE_DIR to a writable folder"
            self.say(f"Compiling for this processor, which takes some seconds; {cure}.")

    def on_end(self, ended: event.Event) -> None:
        pass


class _Cache(caching.FunctionCache):
    """Numba's cache watches a kernel's own file only; this one also watches what that imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        index = self._cache_file
        index._source_stamp = index._source_stamp, _fingerprint(function.__module__)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk need not stop the job
            # Numba renews its index before the kernel. Should that fail, no old one may be there.
            if not self._cache_file._load_index():
                for old in Path(self.cache_path).glob(f"{self._impl.filename_base}.*.nbc"):
                    old.unlink()
            super().save_overload(sig, data)


@cache
def _fingerprint(module: str) -> str:
    """Hash a module's source, and that of all it imports from its package, however indirectly."""
    package, found, digest = module.partition(".")[0], [module], hashlib.sha256()
    for name in found:  # which grows on the way
        source, imports = _read(name)
        digest.update(source)
        found += [n for n in imports if n.partition(".")[0] == package and n not in found]
    return digest.hexdigest()


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """Return a module's source, and the modules that it imports at its top level."""
    file = getattr(sys.modules.get(module), "__file__", None)
    source, names = Path(file).read_bytes() if file else b"", []
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            names += [name if name in sys.modules else str(node.module) for name in members]
    return source, sorted(set(names))
