"""Writes files atomically, and encodes CSV and JSON."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from coldroute.argument_names import argument
from coldroute.errors import InputError


def require_writable(out: Path, *, folder: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError if an output path cannot be written, or is one of the inputs."""
    if out.exists() and out.is_dir() != folder:
        found, wanted = ("file", "folder") if folder else ("folder", "file")
        raise InputError(f"{out} is a {found}. Give {argument('out')} the name of a {wanted}.")
    if any(out.resolve() == path.resolve() for path in inputs):
        raise InputError(f"{out} is one of the inputs. Give {argument('out')} another name.")
    start = out.resolve() if folder else out.resolve().parent
    nearest = next(path for path in (start, *start.parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {nearest}: {error.strerror}. Change {argument('out')}."
        ) from None


def write_files(texts: Mapping[Path, str]) -> None:
    """Write every file under another name first, and rename them once all are complete."""
    staged = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in texts}
    try:
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path].write_text(text, encoding="utf-8", newline="")
        for path, staged_file in staged.items():
            staged_file.replace(path)
    finally:
        for staged_file in staged.values():
            staged_file.unlink(missing_ok=True)


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty temporary folder. Its files move into `folder` if the block succeeds."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", suffix=".part", dir=folder) as staged:
        yield Path(staged)
        for staged_file in sorted(Path(staged).iterdir()):
            staged_file.replace(folder / staged_file.name)


def write_bytes(path: Path, content: bytes) -> None:
    """Write one file atomically."""
    with staging_folder(path.parent) as staged:
        (staged / path.name).write_bytes(content)
