"""Input files with placeholders. Outside those, a call's copy has the template's very bytes."""

import re
import stat
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from optide.errors import InvalidSpec, ProgramError, notices, quote
from optide.files.text import wide_encoding
from optide.parsing import naming, refusal
from optide.programs import placeholders
from optide.programs.paths import source_path, to_inner_path, to_path
from optide.programs.placeholders import Braces

_LARGEST = 64 * 2**20
_FORM = 'each file and its template, as in { "input.txt" = "input.template" }'
_LINE_END = re.compile(r"\r\n?|\n")


def to_templates(given: object) -> dict[str, str]:
    """The setting, checked: each template's path, by the file that it becomes."""
    if not isinstance(given, Mapping):
        raise refusal("templates", _FORM, given)
    for target, source in given.items():
        if isinstance(source, Mapping):  # In TOML, input.txt is the key txt of a table.
            name = ".".join(map(str, [target, *list(source)[:1]]))
            raise InvalidSpec(f'templates: put a name with a dot in quotes, as in "{name}"')
    return {
        to_inner_path("templates", target): to_path(f"templates.{target}", source)
        for target, source in given.items()
    }


class Template:
    """It is read once, so that an edit does not change a run halfway."""

    def __init__(self, target: str, source: str, folder: Path) -> None:
        self.target = target
        self._source = source
        path = source_path(source, folder)
        if not path.is_file():
            swapped = (folder / target).is_file()
            fix = "write the file to make first, and its template second" if swapped else ""
            raise InvalidSpec(f"templates: there is no file {path}; {fix or 'check its name'}")
        try:
            with path.open("rb") as file:
                data = file.read(_LARGEST + 1)
            self._mode = stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR
        except OSError as error:
            raise InvalidSpec(f"templates: cannot read {path}: {error.strerror}") from None
        if len(data) > _LARGEST:
            raise InvalidSpec(
                f"{source}: is larger than a template's limit of {_LARGEST >> 20} MiB; move what "
                "never changes to a file of its own, under files"
            )
        self._text, self._encoding = _decoded(data, source)
        # A run's names never change, so a large deck is searched once and not for each call.
        self._found: list[Braces] | None = None
        self._parts: list[str | Braces] | None = None

    def braces(self, names: Collection[str]) -> list[Braces]:
        """The first of each kind that could be a placeholder."""
        if self._found is None:
            firsts: dict[str, Braces] = {}
            for each in placeholders.find(self._text, names):
                if each.name in names or (each.is_word and not each.after_dollar):
                    firsts.setdefault(str(each), each)
            self._found = list(firsts.values())
        return self._found

    def check(self, extremes: Mapping[str, Sequence[object]], unused: Sequence[str]) -> None:
        """Refuse what would reach the program as other than its point."""
        names = list(extremes)
        for name in unused:
            near = rf"\{{+\s*{re.escape(name)}\s*(?:[:!%][^{{}}\n]{{0,20}})?\}}+"
            if found := re.search(near, self._text):
                raise InvalidSpec(
                    f"{self._place(found.start())}: {quote(found[0])} is no placeholder; write "
                    f"{{{name}}}, or with a numeric format, {{{name}:.6g}}"
                )
        for each in self.braces(extremes):
            if each.name in extremes:
                with naming(self._place(each.start)):
                    placeholders.check_format(each, extremes[each.name])
                for value in extremes[each.name]:
                    if fault := self._misfit(each, value):
                        raise InvalidSpec(fault)
            elif not each.name.lstrip("-")[:1].isdigit() and (
                unused or each.form or each.resembles(names)
            ):
                raise InvalidSpec(f"{self._place(each.start)}: {each.misspelling(unused or names)}")

    def write(self, folder: Path, values: Mapping[str, object]) -> None:
        for each in self.braces(values):
            if each.name in values and (fault := self._misfit(each, values[each.name])):
                raise ProgramError(fault)
        self._parts = self._parts or placeholders.parse(self._text, values)
        text = placeholders.joined(self._parts, values)
        path = folder / self.target
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(self._encoding, errors="surrogatepass"))
        path.chmod(self._mode)

    def filled_lines(self, values: Mapping[str, object]) -> dict[int, str]:
        """The lines that have a placeholder, as the program gets them, by number."""
        return {
            number: placeholders.fill([line], values)[0].lstrip("\ufeff")
            for number, line in enumerate(_LINE_END.split(self._text), 1)
            if placeholders.of_variables([line], values)
        }

    def _misfit(self, placeholder: Braces, value: object) -> str | None:
        text = placeholders.text_of(placeholder.name, value, placeholder.form)
        # It would shift the columns after it, which a program reads as other numbers.
        if 0 < placeholder.width < len(text):
            return (
                f"{self._place(placeholder.start)}: {text} does not fit in {placeholder}; give it "
                "more width or fewer digits, or leave the width out"
            )
        if self._encoding == "latin-1" and max(text, default="") > "\xff":
            return (
                f"{self._place(placeholder.start)}: the file's encoding has no way to write "
                f"{quote(text)}; save it as UTF-8"
            )
        return None

    def _place(self, position: int) -> str:
        return f"{self._source}, line {len(_LINE_END.findall(self._text, 0, position)) + 1}"


def check_templates(
    templates: Sequence[Template], words: Sequence[str], extremes: Mapping[str, Sequence[object]]
) -> None:
    unused = _unused(templates, words, extremes)
    for template in templates:
        template.check(extremes, unused)


def warn_of_unused(
    templates: Sequence[Template], words: Sequence[str], names: Sequence[str]
) -> None:
    """A program that takes templates seldom reads its standard input."""
    if templates and (unused := _unused(templates, words, names)):
        notices.warning(
            "No template and no argument has {%s}, so the program gets it on standard input only.",
            "}, {".join(unused[:10]),
        )


def _unused(
    templates: Sequence[Template], words: Sequence[str], names: Collection[str]
) -> list[str]:
    known = set(names)
    used = {each.name for each in placeholders.of_variables(words, known)}
    used |= {each.name for template in templates for each in template.braces(known)}
    return [name for name in names if name not in used]


def _decoded(data: bytes, source: str) -> tuple[str, str]:
    """Latin-1 gives back the bytes of any code page. A byte-order mark stays in the text."""
    wide = wide_encoding(data)
    try:
        return data.decode(wide or "utf-8", errors="surrogatepass"), wide or "utf-8"
    except UnicodeDecodeError:
        if wide:
            raise InvalidSpec(f"{source}: it is not readable as text; save it as UTF-8") from None
        return data.decode("latin-1"), "latin-1"
