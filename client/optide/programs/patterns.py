"""An output's pattern taken apart, to find the lines that it is meant for and does not match."""

import functools
import re
from dataclasses import dataclass

_PIECE = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<\w+>|\(\?|.", re.DOTALL)
_SPACES_AT_THE_END = re.compile(r"(?:(?:\\[st ]|(?<!\\) |\[(?: |\\[st])+\])[*+?]{0,2})+$")
_NO_WORDS = re.compile(r"\\.|\[[^\]]*\]|\(\?[a-zA-Z]+[:)]")
_ASSIGNS = re.compile(r"(?:[=:]|\[[=:]+\])$")

NO_NUMBER = r"(?<![^\W\d])(?i:nan(?:\(\w*\)|[qs])?|inf(?:inity)?)(?!\w)"
_NUMBER = rf"[-+\u2212]?(?:\.?\d(?:[\w.#]|(?<=[dDeE])[-+])*|{NO_NUMBER})"
_EXCUSE = r"\*{3,}|(?i:n/a|null|none|undefined|error|failed|overflow|\?+)(?=[ \t]*$)"


@dataclass(frozen=True)
class Pattern:
    """The text before its group, in it, and after it."""

    whole: re.Pattern[str]
    head: str
    group: str
    tail: str

    @property
    def label(self) -> str:
        return _SPACES_AT_THE_END.sub("", self.head)

    @property
    def assigns(self) -> bool:
        """After `drag =`, anything is meant as the number. After `drag`, it may be prose."""
        return self.has_words and bool(_ASSIGNS.search(self.label))

    @property
    def has_words(self) -> bool:
        return any(map(str.isalpha, _NO_WORDS.sub("", self.head + self.tail)))

    @functools.cached_property
    def loose(self) -> re.Pattern[str] | None:
        """The same with any number in the group, or what programs write in place of one."""
        found = _NUMBER + f"|{_EXCUSE}" * self.has_words + r"|[^\s=:]+" * self.assigns
        gap = r"(?:[ \t]+|(?<=[=:])|(?<=\w)(?=\*))" if self.label != self.head else ""
        return self._compiled(f"{self.label}{gap}({found}){self.tail}")

    @functools.cached_property
    def cut_short(self) -> re.Pattern[str] | None:
        """A line that ends after the label, or a file that ends before the rest of the match."""
        unfinished = rf"|[ \t]*{_NUMBER}\Z" if self.tail else ""
        return self._compiled(rf"{self.label}([ \t]*${unfinished})") if self.label else None

    def may_end_in(self, text: str, start: int) -> bool:
        """A quick test, which spares trying every number of a long log."""
        tail = self._compiled(self.tail)
        return not tail or bool(tail.search(text, start))

    def accepts(self, text: str) -> bool:
        """Whether the group alone matches it."""
        group = self._compiled(self.group)
        return bool(group and group.fullmatch(text))

    def _compiled(self, text: str) -> re.Pattern[str] | None:
        try:
            return re.compile(text, self.whole.flags)
        except re.error:  # The part cannot stand alone, as when the group is within another.
            return None


@functools.lru_cache(maxsize=256)
def parse(text: str) -> Pattern:
    """Of a valid pattern with at most one group."""
    whole = re.compile(text, re.MULTILINE)
    opened: list[re.Match[str]] = []
    for piece in _PIECE.finditer(text):
        if piece[0].startswith("("):
            opened.append(piece)
        elif piece[0] == ")" and opened and (first := opened.pop())[0] != "(?":
            group = text[first.end() : piece.start()]
            return Pattern(whole, text[: first.start()], group, text[piece.end() :])
    return Pattern(whole, "", text, "")
