"""Finished chunks kept on disk, so that a killed run can resume.

A file's name is a hash of the package's source, the function and the chunk, so an edit
never meets a stale result. The files are a cache: any of them can be deleted at any time.
"""

import functools
import gzip
import hashlib
import io
import pickle
import types
import zlib
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import cloudpickle


@functools.cache
def source_digest() -> str:
    """Return a hash of the package's mathematical modules."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    return hashlib.sha256(text.encode()).hexdigest()


class _KeyPickler(cloudpickle.Pickler):
    """Pickles a notebook's function with what it uses, less its file name, which varies."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, types.CodeType):
            return tuple, ((obj.co_code, obj.co_consts, obj.co_names, obj.co_varnames),)
        return super().reducer_override(obj)


def _digest(value: Any) -> str:
    buffer = io.BytesIO()
    _KeyPickler(buffer).dump(value)
    return hashlib.sha256(buffer.getvalue()).hexdigest()[:32]


class Checkpoints:
    """The stored results of one function."""

    def __init__(self, root: Path, function: Callable[..., Any]) -> None:
        self.folder = root / source_digest()[:16] / _digest(function)

    def resume(
        self, chunks: Sequence[Any], run: Callable[[Sequence[Any]], Generator[Any, None, None]]
    ) -> Generator[Any, None, None]:
        """Yield every chunk's result in order, giving ``run`` those that are not stored whole."""
        self.folder.mkdir(parents=True, exist_ok=True)
        paths = [self.folder / f"{_digest(chunk)}.gz" for chunk in chunks]
        stored = [_is_whole(path) for path in paths]
        with closing(run([c for c, done in zip(chunks, stored, strict=True) if not done])) as fresh:
            for path, done in zip(paths, stored, strict=True):
                if done:
                    yield pickle.loads(gzip.decompress(path.read_bytes()))
                else:
                    result = next(fresh)
                    path.write_bytes(gzip.compress(pickle.dumps(result), compresslevel=0))
                    yield result


def _is_whole(path: Path) -> bool:
    """A gzip file ends with its length and checksum, which a cut or damaged one fails."""
    try:
        return bool(gzip.decompress(path.read_bytes()))
    except (OSError, EOFError, zlib.error):
        return False
