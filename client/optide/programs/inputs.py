"""What a call's own folder holds before the program starts: copies, and filled templates."""

import contextlib
import glob
import os
import shutil
import stat
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from optide.errors import InvalidSpec
from optide.parsing import to_list
from optide.programs.folders import ROOT
from optide.programs.paths import is_inner, to_path
from optide.programs.templates import Template

_LARGE = 10 * 2**20


def to_files(given: object) -> list[str]:
    listed = [given] if isinstance(given, str | os.PathLike) else given
    return [to_path("files", each) for each in to_list("files", listed)]


class Inputs:
    """Making one refuses a file that is not there."""

    def __init__(self, folder: Path, templates: Mapping[str, str], files: Sequence[str]) -> None:
        self.templates = [Template(*pair, folder) for pair in templates.items()]
        self._folders: list[str] = []
        self._copies: dict[str, Path] = {}
        for entry in files:
            for name, source in _matches(entry, folder):
                self._add(name, source, ())
        for target in templates:
            self._copies.pop(target, None)

    def has(self, name: str) -> bool:
        """Whether each call's folder gets this file or folder."""
        name = Path(name).as_posix()
        is_template = any(each.target == name for each in self.templates)
        return is_template or name in self._copies or name in self._folders

    def copy_to(self, folder: Path) -> Iterator[str]:
        """Copy, and never link: a program may rewrite its input. Yields each file's name."""
        for name in self._folders:
            (folder / name).mkdir(parents=True, exist_ok=True)
        for name, source in self._copies.items():
            (copy := folder / name).parent.mkdir(parents=True, exist_ok=True)
            status = source.stat()
            shutil.copyfile(source, copy)
            copy.chmod(stat.S_IMODE(status.st_mode) | stat.S_IWUSR)
            os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns))  # For `make`.
            yield name

    def drop_large_copies(self, folder: Path) -> None:
        """So that a hundred failed calls do not keep a hundred meshes."""
        for name, source in self._copies.items():
            with contextlib.suppress(OSError):
                old, new = source.stat(), (folder / name).stat()
                is_same = (old.st_size, old.st_mtime_ns) == (new.st_size, new.st_mtime_ns)
                if is_same and new.st_size > _LARGE and _is_within(folder / name, folder):
                    (folder / name).unlink()

    def _add(self, name: Path, source: Path, above: tuple[Path, ...]) -> None:
        if source.is_file():
            if not os.access(source, os.R_OK):
                raise InvalidSpec(f"files: {source} may not be read; change its permissions")
            if not (first := self._copies.setdefault(name.as_posix(), source)).samefile(source):
                raise InvalidSpec(f"files: {first} and {source} would both be {name}; rename one")
        elif source.is_dir() and source.name != ROOT:
            if source.resolve() in above:
                raise InvalidSpec(f"files: {source} links to a folder that holds it; remove it")
            self._folders.append(name.as_posix())
            try:
                children = sorted(source.iterdir())
            except OSError as error:
                raise InvalidSpec(f"files: cannot read {source}: {error.strerror}") from None
            for child in children:
                self._add(name / child.name, child, (*above, source.resolve()))


def _is_within(path: Path, folder: Path) -> bool:
    return path.resolve().is_relative_to(folder.resolve())


def _matches(entry: str, folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each one's name in a call's folder, and its source. One from elsewhere goes to the top."""
    entry = os.path.expanduser(entry)  # noqa: PTH111  It leaves an unknown user's name alone.
    is_there = os.path.exists(folder / entry)  # noqa: PTH110  It takes a name of any length.
    names = [entry] if is_there else glob.glob(entry, root_dir=folder, recursive=True)  # noqa: PTH207
    names = [name for name in sorted(names) if ROOT not in Path(name).parts or is_there]
    if not names:
        raise InvalidSpec(f"files: there is no file {folder / entry}; check its name")
    for name in names:
        source = folder / name
        yield Path(name if is_inner(name) else Path(os.path.normpath(source)).name), source
