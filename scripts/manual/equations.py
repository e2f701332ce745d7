"""A hook of MkDocs: typeset the pages' LaTeX as MathML, which browsers draw with no script.

The extension pymdownx.arithmatex finds each equation and keeps Markdown from changing it.
"""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

_EQUATION = re.compile(
    r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>([,.;:]?)', re.DOTALL
)
# The converter passes on a command that it does not know as plain text.
_UNKNOWN_COMMAND = re.compile(r"\\[A-Za-z]+")
# The converter pairs the bars of an absolute value only if they are marked as left and right.
_BARS = {r"\lvert": r"\left|", r"\rvert": r"\right|"}
# Patterns in the MathML and their replacements, which give it the spacing that LaTeX would.
_SPACING = {
    r"<mi>(sin|cos|tan|sinh|cosh|tanh|exp|ln)</mi>": r'<mo lspace="0.12em" rspace="0.12em">\1</mo>',
    r"<mi>(&#x000B1;)</mi>": r"<mo>\1</mo>",
    r"<mo>(&#x0002F;|&#x0002E;)</mo>": r'<mo lspace="0" rspace="0">\1</mo>',
}
_STYLE = """<style>
math { font-family: "STIX Two Math", "Cambria Math", "Latin Modern Math",
       "DejaVu Math TeX Gyre", math; }
span.equation { white-space: nowrap; }
div.equation { margin: 1em 0; padding: 0.2em 0; overflow: auto hidden; }
</style>
"""


def on_page_content(content: str, page: Page, **_: object) -> str:
    def typeset(found: re.Match[str]) -> str:
        latex, is_inline = html.unescape(found[2]).strip(), found[1] == "span"
        for plain, marked in _BARS.items():
            latex = latex.replace(plain, marked)
        mathml = convert(latex, display="inline" if is_inline else "block")
        if unknown := _UNKNOWN_COMMAND.search(mathml):
            raise PluginError(f"{page.file.src_uri}: cannot typeset {unknown[0]} in: {latex}")
        for pattern, replacement in _SPACING.items():
            mathml = re.sub(pattern, replacement, mathml)
        # Punctuation after an equation goes inside its element, so that it never starts a line.
        tag = found[1]
        return f'<{tag} class="equation">{mathml}{found[3]}</{tag}>'

    content, count = _EQUATION.subn(typeset, content)
    return content + _STYLE if count else content
