"""The LaTeX of a BibTeX field as plain text, with private characters around italics and scripts."""

import html
import re
import unicodedata

from pylatexenc import latex2text, latexwalker, macrospec

# template.typ has a show rule for each pair.
MARKS = {"i": ("\ue010", "\ue011"), "sub": ("\ue012", "\ue013"), "sup": ("\ue014", "\ue015")}
_ONE_ARGUMENT = {
    **dict.fromkeys(["emph", "textit", "textsl", "mkbibemph", "mathit"], "<i>%s</i>"),
    **dict.fromkeys(["enquote", "mkbibquote"], "“%s”"),
    **dict.fromkeys(["mbox", "hbox", "texttt", "textsf", "textup", "textnormal"], "%s"),
    **dict.fromkeys(["ensuremath", "NoCaseChange", "ce", "mathrm", "text"], "%s"),
    **{"textsubscript": "<sub>%s</sub>", "textsuperscript": "<sup>%s</sup>", "noopsort": ""},
}
_NO_ARGUMENT = {
    **dict.fromkeys(["relax", "protect", "rm", "bf", "sc", "sf", "tt", "it", "em", "/", "-"], ""),
    **dict.fromkeys(["bfseries", "scshape", "upshape", "itshape", "@"], ""),
    **{name: name for name in ("TeX", "LaTeX", "BibTeX")},
    **{"degree": "°", "textdegree": "°", "copyright": "©", "slash": "/", "textbar": "|"},
    **{"textless": "<", "textgreater": ">", "textunderscore": "_", "textbackslash": "\\"},
}
_READING = latexwalker.get_default_latex_context_db()
_READING.add_context_category(
    "labkit", [macrospec.MacroSpec(name, "{") for name in _ONE_ARGUMENT], prepend=True
)
_WRITING = latex2text.get_default_latex_context_db()
_WRITING.add_context_category(
    "labkit",
    [latex2text.MacroTextSpec(*pair) for pair in (_ONE_ARGUMENT | _NO_ARGUMENT).items()],
    prepend=True,
)
_CONVERTER = latex2text.LatexNodes2Text(_WRITING)
# What reference managers write, and what LaTeX would have wanted there.
_RESPELT = {
    r"\\(?:url|path)\{([^{}]*)\}": lambda url: re.sub(r"\\?~", r"\\textasciitilde{}", url[1]),
    r"\\href\{[^{}]*\}": "",
    r"(?<!\\)([%&#])": r"\\\1",
    r"\{\\(?:it|em|sl|itshape)\b\s*": r"\\emph{",
    r"\\(AA|AE|OE|aa|ae|oe)(?=[a-z])": r"\\\1{}",
    r"(?:\{\})?(?:\^|\{\\\^\{\}\})\s*(?:\\circ\b|\{\\circ\})": "°",
}


def plain(latex: str, unknown: set[str]) -> str:
    """The text. A command that is not known stays as typed, and is added to ``unknown``."""
    text = re.sub("[\ue000-\ue01f]", "", " ".join(latex.split()))
    if re.search(r"[\\{}$~`]|--|''", text):
        text = _converted(text, unknown)
    # Publishers' records hold HTML, which the reference managers pass on.
    text = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text)
    text = re.sub(r"(</?)em>", r"\1i>", re.sub(r"(</?)inf>", r"\1sub>", text))
    for tag, (start, end) in MARKS.items():
        text = re.sub(f"(?i)<{tag}>(.*?)</{tag}>", rf"{start}\1{end}", text)
    text = re.sub(r"</?(?:i|b|scp|span)\b[^<>]*>", "", text)
    return unicodedata.normalize("NFC", re.sub(r"[ \n]+", " ", text).strip())


def _converted(text: str, unknown: set[str]) -> str:
    def script(found: re.Match[str]) -> str:
        command = "textsubscript" if found[1] == "_" else "textsuperscript"
        return f"\\{command}{{{found[2].replace('-', '−')}}}"

    def formula(found: re.Match[str]) -> str:
        return re.sub(r"(?<!\\)([_^])\s*(\{(?:[^{}]|\{[^{}]*\})*\}|\\\w+|[^\s$])", script, found[0])

    def command(found: re.Match[str]) -> str:
        if not found[1] or _WRITING.get_macro_spec(found[1]):
            return found[0]
        unknown.add(found[0])
        return rf"\textbackslash{{}}{found[1]} "

    for pattern, spelling in _RESPELT.items():
        text = re.sub(pattern, spelling, text)  # type: ignore[call-overload]
    if len(re.findall(r"(?<!\\)\$", text)) % 2:  # Such as a price.
        text = re.sub(r"(?<!\\)\$", r"\\$", text)
    text = re.sub(r"(?<!\\)\$.*?(?<!\\)\$", formula, text)
    text = re.sub(r"\\([A-Za-z]+)|\\.", command, text)
    try:
        return str(_CONVERTER.latex_to_text(text, latex_context=_READING))
    except Exception as error:  # A command without its argument raises errors of many kinds.
        raise ValueError("its LaTeX is incomplete") from error
