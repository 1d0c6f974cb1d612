"""Keeps compiled kernels on disk, each under a digest of all that went into it."""

import hashlib
import os
import pickle
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from fastsgs._runtime.cache import store
from fastsgs._runtime.cache.digests import digest_of
from fastsgs._runtime.folders import probe_folder

_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")


def folders() -> list[Path]:
    """Where kernels are looked for. They are saved in the first that can be written to."""
    usual = [
        Path(__file__).parents[2] / "__pycache__" / "kernels",
        Path(user_cache_dir("numba", False)) / "fastsgs",
    ]
    if not numba.config.CACHE_DIR:
        return usual
    chosen = Path(numba.config.CACHE_DIR) / "fastsgs"
    with suppress(OSError):
        chosen.mkdir(parents=True, exist_ok=True)
    return [chosen] if os.access(chosen, os.W_OK) else [chosen, *usual]


def writable_folder() -> Path:
    """Where kernels are saved."""
    for folder in (tried := folders()):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe_folder(folder)
            return folder
    raise OSError(
        f"compiled kernels cannot be saved in {' or '.join(map(str, tried))}; "
        "set NUMBA_CACHE_DIR to a folder that you can write to"
    )


class _Cache(NullCache):
    """Stands in for Numba's cache of one function, and is never a cause of failure."""

    def __init__(self, function: Any, is_tuned: bool) -> None:
        self._function, self._is_tuned = function, is_tuned

    def _key(self, signature: Any, codegen: Any) -> tuple[str, str]:
        """What the code is for, and which version of it this is."""
        tools = (
            sys.implementation.cache_tag,
            numba.__version__,
            llvmlite.__version__,
            self._is_tuned,
        )
        settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
        cells = (cell.cell_contents for cell in self._function.__closure__ or ())
        variant = [value for value in cells if isinstance(value, int | str)]
        code = self._function.__module__, self._function.__qualname__, variant, str(signature)
        purpose = code, codegen.magic_tuple(), tools, settings
        name = re.sub(r"\W", "", self._function.__name__)
        slot = f"{name}-{hashlib.sha256(repr(purpose).encode()).hexdigest()[:20]}"
        return slot, digest_of(self._function, tuple(signature))[:24]

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first importing all of Numba's implementations and SciPy, which is slow."""
        with suppress(Exception):
            if not self._is_tuned:
                rtsys.initialize(context)
            if content := store.read(folders(), *self._key(signature, context.codegen())):
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:  # Those are addresses in this process.
                key = self._key(signature, result.codegen)
                store.write(folders(), *key, dumps(result._reduce()))


def enable_cache(dispatcher: Any, is_tuned: bool) -> None:
    """Where no folder is writable, the kernel compiles anew in each process."""
    dispatcher._cache = _Cache(dispatcher.py_func, is_tuned)
