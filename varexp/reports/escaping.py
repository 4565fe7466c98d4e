"""Keeps users' text as text in each output language. The HTML template escapes by itself."""

import re
import unicodedata


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.title() if letter.isupper() else name.lower()


_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΠΣΦΨΩ"
_MATHS = {
    **{letter: _greek_command(letter) for letter in _GREEK},
    **{"±": "pm", "×": "times", "·": "cdot", "≤": "leq", "≥": "geq", "≈": "approx", "→": "to"},
    **{"∇": "nabla", "‖": "|", "√": "surd", "∞": "infty", "ℓ": "ell"},
}
_LATEX = {
    "−": "$-$",
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    # After \\ or \midrule, these would start an argument.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "’": "'",
    "‘": "`",
    "“": "``",
    "”": "''",
    "§": r"\S{}",
    "…": r"\dots{}",
    "°": r"$^\circ$",
    **{sign: f"$\\{name}$" for sign, name in _MATHS.items()},
}
# Accents that LaTeX's default font encoding can set on any letter.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))


def one_line(text: str) -> str:
    return " ".join(text.split())


def for_latex(text: str) -> str:
    """Text that pdfLaTeX compiles without further packages. A character that it lacks is spelled as U+XXXX."""
    return "".join(_latex_character(character) for character in one_line(text))


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if " " <= character <= "~":
        return character
    if (place := unicodedata.decomposition(character).partition(" ")[0]) in ("<super>", "<sub>"):
        return f"\\text{place.strip('<>')}script{{{for_latex(unicodedata.normalize('NFKC', character))}}}"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"U+{ord(character):04X}"


def for_markdown(text: str) -> str:
    return _escape_markdown(one_line(text))


def _escape_markdown(text: str) -> str:
    # An underscore inside a word is plain text already.
    return re.sub(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def prose_for_markdown(text: str) -> str:
    """As `for_markdown`, for sentences, whose `code` between backticks stays code."""
    parts = re.split(r"`([^`|<>\\]+)`", one_line(text))
    return "".join(f"`{part}`" if index % 2 else _escape_markdown(part) for index, part in enumerate(parts))


def for_csv(field: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe precedes it."""
    if isinstance(field, str) and re.match(r"\s*[=+\-@]|[\t\r]", field):
        return field if re.fullmatch(r"[-+](\d+\.?\d*(e[-+]?\d+)?|inf)", field) else f"'{field}"
    return field


def for_matplotlib(text: str) -> str:
    return text.replace("$", r"\$")


def for_file_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text).strip(".")[:120] or "_"
