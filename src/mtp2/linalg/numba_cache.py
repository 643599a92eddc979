"""Numba's cache on disk, made to forgive files that fail. It rests on Numba's private classes."""

import contextlib
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile

from ..filesystem import probe_writing


class _LabelledFiles(IndexDataCacheFile):
    """Each code file says what it was compiled from, and is used for nothing else.

    Numba writes the index first, and reuses the numbers of its files. After a failed write, a kill
    or a race, the index names a file with the code of an older source or of another signature.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._label(key), data))

    def load(self, key: Any) -> Any:
        label, data = super().load(key) or (None, None)
        return data if label == self._label(key) else None

    def _label(self, key: Any) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key


class _ProbingLocator:
    """Numba's own probe of a folder uses `tempfile`, which on Windows may not return."""

    def ensure_cache_path(self: Any) -> None:
        Path(folder := self.get_cache_path()).mkdir(parents=True, exist_ok=True)
        probe_writing(folder)


class _ProbingImpl(CompileResultCacheImpl):
    _locator_classes: Any = tuple(
        type(locator.__name__, (_ProbingLocator, locator), {})
        for locator in CompileResultCacheImpl._locator_classes
    )


class ForgivingCache(FunctionCache):
    """A file that cannot be read or written costs a compilation, not the fit."""

    _impl_class: Any = _ProbingImpl

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _LabelledFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # The public method first loads all that the compiler knows, which takes longer than a
            # small fit. Kernels that allocate nothing need none of it to run.
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()  # an empty index, so that the new code can be saved
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)
