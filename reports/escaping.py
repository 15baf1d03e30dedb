"""Keeping a user's text as text in a spreadsheet, in Markdown and in LaTeX."""

import re
import unicodedata

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")

_BAR = "\u0304"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.title() if letter.isupper() else name}$"


_LATEX = (
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {letter: _greek_command(letter) for letter in _GREEK}
    | {sign: "{" + sign + "}" for sign in "[]*"}  # first in a row, they would be options of \\
    | {
        "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
        "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}", "–": r"\textendash{}", "—": r"\textemdash{}", "−": "$-$",
        "≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$", "·": r"$\cdot$", "∞": r"$\infty$",
        "‖": r"$\|$", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}",
        "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "µ": r"$\mu$", "’": "'",
        "“": "``", "”": "''", "§": r"\S{}", "ℓ": r"$\ell$", "√": r"$\surd$", "…": r"\dots{}",
        "≈": r"$\approx$", "∇": r"$\nabla$", "→": r"$\to$", "±": r"$\pm$", "½": "1/2",
    }
)  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True)
)


def spreadsheet_text(text: str) -> str:
    """An apostrophe in front of what a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def from_spreadsheet_text(text: str) -> str:
    """Undo `spreadsheet_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def markdown_text(text: str) -> str:
    """Text for one cell of a Markdown table."""
    escaped = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def latex_text(text: str) -> str:
    """Text that compiles with any engine and no package."""
    escaped = "".join(map(_latex_character, re.findall(f".{_BAR}?", " ".join(text.split()))))
    return re.sub("-(?=-)", "-{}", escaped)


def _latex_character(character: str) -> str:
    """A letter with a bar over it comes as one."""
    if character[1:] == _BAR:
        return f"\\={{{_latex_character(character[0])}}}"
    form, *codes = unicodedata.decomposition(character).split() or [""]
    if form in ("<super>", "<sub>") and len(codes) == 1:
        plain = _latex_character(chr(int(codes[0], 16)))
        return rf"\text{'superscript' if form == '<super>' else 'subscript'}{{{plain}}}"
    if character in _LATEX:
        return _LATEX[character]
    if character.isascii():
        return character if character.isprintable() else ""
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    # pdfLaTeX stops at a character that it has no font for, so there its code stands in.
    return rf"\ifdefined\Umathcode {character}\else{{[U+{ord(character):04X}]}}\fi{{}}"
