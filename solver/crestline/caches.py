"""Keeping compiled loops between runs: when they are out of date, and where they are stored.

Every `import crestline` loads this module, so it imports numba and hashlib only on use.
"""

import atexit
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `numba.njit(cache=True, **options)`, whose cache is never out of date.

    numba builds into a kernel the functions that it calls and the constants that it reads, but
    watches only the kernel's own file. This cache watches all of them.
    """
    import numba

    def decorate(function: Callable[..., Any]) -> Any:
        kernel: Any = numba.njit(cache=True, **options)(function)
        if kernel is not function:  # It is the function itself under NUMBA_DISABLE_JIT.
            kernel._cache._cache_file = _KernelFiles(kernel)
        return kernel

    return decorate


class _KernelFiles:
    """A kernel's files in numba's cache, each named for the code and the argument types in it.

    numba's own files are numbered and overwritten, so that one rank can load the old code while
    another is replacing it. Here a name always stands for the same code, and no lock is needed.
    """

    def __init__(self, kernel: Any) -> None:
        self.kernel, self.folder = kernel, Path(kernel._cache.cache_path)
        module = kernel.__module__.rpartition(".")[2]
        self.name = f"{module}.{kernel.__name__}.{sys.implementation.cache_tag}"

    @cached_property
    def current(self) -> str:
        """How the files' names begin. It is found on first use, when all globals are defined."""
        package = self.kernel.__module__.partition(".")[0]
        parts = [sys.modules["numba"].__version__, *_ingredients(self.kernel, package, set())]
        return f"{self.name}-{_digest(parts)}"

    def _file(self, key: Any) -> Any:
        from numba.core.caching import IndexDataCacheFile

        return IndexDataCacheFile(str(self.folder), f"{self.current}-{_digest(key)}", None)

    def load(self, key: Any) -> Any:
        return self._file(key).load(key)

    def save(self, key: Any, code: Any) -> None:
        with suppress(OSError):  # A full disk then costs only the next run's compiling.
            self._file(key).save(key, code)
            self.flush()

    def flush(self) -> None:
        """Remove the files of the kernel's earlier versions."""
        for path in self.folder.glob(f"{self.name}-*.nb[ic]"):
            if not path.name.startswith(self.current):
                path.unlink(missing_ok=True)


def _digest(value: object) -> str:
    import hashlib

    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


@cache
def _source_digest(path: str) -> str:
    return _digest(Path(path).read_bytes())


def _ingredients(value: Any, package: str, seen: set[object]) -> Iterator[object]:
    """All that numba takes from `value` as it compiles, in a form that is the same in every run.

    Compiled functions are followed wherever they are, and other functions within `package`.
    """
    if hasattr(value, "py_func"):
        yield [
            (name, *_ingredients(option, package, seen))
            for name, option in sorted(value.targetoptions.items())
        ]
        yield from _function_ingredients(value.py_func, package, seen)
    elif isinstance(function := getattr(value, "_defn", value), FunctionType):
        # An intrinsic or an overload also rests on whatever else its module registers with numba.
        if function.__module__.partition(".")[0] == package:
            yield _source_digest(function.__code__.co_filename)
            yield from _function_ingredients(function, package, seen)
        yield function.__qualname__
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _ingredients(value.co_consts, package, seen)
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", ())
        yield [list(_ingredients(each, package, seen)) for each in value]
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, sys.modules["numpy"].ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, ModuleType):
        yield value.__name__
    else:
        yield repr(value).partition(" at 0x")[0]  # An address differs from run to run.


def _function_ingredients(function: Any, package: str, seen: set[object]) -> Iterator[object]:
    """A function's code, its defaults, and the values of the names that it uses."""
    # Cached code names the modules that it came from, so it must not outlive a move.
    yield function.__module__, function.__qualname__
    if function in seen:
        return
    seen.add(function)
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    names = sorted({name for code in codes for name in code.co_names})
    used = [cell.cell_contents for cell in function.__closure__ or ()]
    used += [function.__globals__[name] for name in names if name in function.__globals__]
    for value in used:  # This grows by what is reached as `module.name`.
        is_ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package
        if is_ours and (function, value) not in seen:
            seen.add((function, value))
            used += [vars(value)[name] for name in names if name in vars(value)]
    yield from _ingredients((function.__code__, function.__defaults__, *used), package, seen)


def _can_make(folder: Path) -> bool:
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()


def _private_folder() -> Path:
    """This user's own among the temporary files, since what is cached there is run as code."""
    import shutil
    import tempfile

    folder = Path(tempfile.gettempdir(), f"crestline-{os.getuid()}")
    if not os.path.lexists(folder):
        folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
        return folder
    folder = Path(tempfile.mkdtemp(prefix="crestline-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def provide() -> None:
    """numba tries these three folders, and with none of them refuses to load a cached function."""
    # Else numba has colorama write a colour code as each rank exits, after a program's output.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    tried = [
        os.environ.get("NUMBA_CACHE_DIR"),
        Path(__file__).with_name("__pycache__"),
        Path(user_cache, "numba"),
    ]
    if any(folder and _can_make(Path(folder).absolute()) for folder in tried):
        return
    folder = _private_folder()
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    if not _can_make(Path(user_cache, "matplotlib").absolute()):
        os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    if "numba" in sys.modules:
        sys.modules["numba"].core.config.reload_config()
