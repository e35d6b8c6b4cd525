"""A cache of compiled kernels that is still read where it cannot be written, and is rebuilt where it is damaged.

numba's own passes over a folder that it cannot write to, and fails on import if it finds no other. It also trusts its
files, which it does not flush to the disk.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching, config, serialize


class KernelCache(caching.NullCache):
    """Reads numba's folders in numba's order, as far as the first that takes new kernels."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._readable: list[Any] = []
        self._writable = caching.NullCache()
        locators = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
        if config.CACHE_DIR:
            locators.insert(0, caching.UserProvidedCacheLocator)
        for locator in locators:
            with suppress(OSError):
                cache = _cache_at(locator, function)
                self._readable.append(cache)
                cache._impl.locator.ensure_cache_path()  # noqa: SLF001  (numba has no public way to ask)
                self._writable = cache
                break

    def load_overload(self, signature: Any, context: Any) -> Any:
        for cache in self._readable:
            with suppress(OSError):
                compiled = cache.load_overload(signature, context)
                if compiled is not None:
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # On a full disk the kernel still runs, from memory.
        with suppress(OSError):
            self._writable.save_overload(signature, compiled)


class _CheckedFiles:
    """One kernel's index and data files. An entry that is not exactly what was saved counts as absent.

    A block of zeros within the machine code would still unpickle, so each entry has a checksum. It also repeats its
    key and its source's stamp: numba writes the index first, and may leave it pointing at another entry's file.
    """

    def __init__(self, files: Any, source_stamp: Any) -> None:
        self._files = files
        self._source_stamp = source_stamp

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # unpickling damaged bytes can raise anything
            checksum, entry = self._files.load(key)
            if zlib.crc32(entry) == checksum:
                source_stamp, saved_key, code = pickle.loads(entry)
                if (source_stamp, saved_key) == (self._source_stamp, key):
                    return code
        return None

    def save(self, key: Any, code: Any) -> None:
        entry = serialize.dumps((self._source_stamp, key, code))
        checked = (zlib.crc32(entry), entry)
        try:
            self._files.save(key, checked)
        except Exception:  # numba reads the index before it adds to it
            self._files.flush()
            self._files.save(key, checked)


def _cache_at(locator: Any, function: Callable[..., Any]) -> Any:
    """numba's cache in the locator's folder, without numba's check that it can write there."""

    class Unchecked(locator):
        @classmethod
        def from_function(cls, function: Callable[..., Any], file: str) -> Any:
            return cls(function, file)

    class Storage(caching.CompileResultCacheImpl):
        _locator_classes = (Unchecked,)

    class Cache(caching.FunctionCache):
        _impl_class = Storage

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            self._cache_file: Any = _CheckedFiles(self._cache_file, self._impl.locator.get_source_stamp())

    return Cache(function)
