"""Which words of a command name the user's own code, and not its data."""

import re
from collections.abc import Sequence
from pathlib import Path

_INTERPRETER = re.compile(
    r"(python|pypy|perl|ruby|lua|tclsh|node|julia|Rscript|octave|php|(ba|da|k|z|t?c)?sh)[\d.]*(.exe)?"
)
_SUFFIX = re.compile(r"\.(py|pyz|sh|bash|pl|rb|lua|tcl|m?js|jl|r|m|awk|jar|ps1|bat|cmd|exe)", re.I)
_OUTPUT_FLAG = re.compile(r"--?(o|out.*|log.*|save.*|results?.*)")
# A #! line, and the executables of Linux and macOS. Some drives mark every file as executable.
_BEGINNINGS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")


def find_scripts(words: Sequence[str], folder: Path) -> dict[int, Path]:
    """The scripts and executables that the words name, from `folder`, by their positions."""
    return {
        index: folder / word for index, word in enumerate(words) if _is_script(words, index, folder)
    }


def has_folder(word: str) -> bool:
    """Whether a program is named by its path, and so is not looked for on the PATH."""
    return Path(word).name != word


def _is_script(words: Sequence[str], index: int, folder: Path) -> bool:
    path = folder / words[index]
    try:
        if not path.is_file():
            return False
        if index == 0:
            return has_folder(words[0])
        if _OUTPUT_FLAG.fullmatch(words[index - 1]):  # An earlier run's product, whatever it is.
            return False
        if _SUFFIX.fullmatch(path.suffix) or _INTERPRETER.fullmatch(Path(words[index - 1]).name):
            return True
        with path.open("rb") as file:
            return file.read(4).startswith(_BEGINNINGS)
    except (OSError, ValueError):  # Such as a whole awk program, which is too long for a name.
        return False
