"""MkDocs hooks that give each linked file of the repository a page of the site.

The manual links to examples by relative path, which works as plain Markdown but leaves `docs/`.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
_LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]+(?=\))")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = files.documentation_pages()
    linked = {_outside(page, link) for page in pages for link in _LINK.findall(page.content_string)}
    for path in sorted(filter(None, linked)):
        if (source := ROOT / path).is_file():  # Any other is reported as a broken link.
            code = source.read_text(encoding="utf-8")
            content = f"# `{path}`\n\n````{source.suffix[1:]}\n{code}````\n"
            hidden = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, _page(path), content=content, inclusion=hidden))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def redirect(link: re.Match[str]) -> str:
        path = _outside(page.file, link[0])
        folder = posixpath.dirname(page.file.src_uri) or "."
        return posixpath.relpath(_page(path), folder) if path else link[0]

    return _LINK.sub(redirect, markdown)


def _outside(file: File, link: str) -> str:
    """The link's path in the repository, or nothing if it stays in the manual."""
    path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(file.src_uri), link))
    return "" if path.startswith("docs/") else path


def _page(path: str) -> str:
    return f"source/{path}.md"
