"""A formula's MathML as Typst calls. Every symbol is a string, so no formula can run as code."""

import re
from xml.etree.ElementTree import Element

from labkit.course.report.typesetter import coloured, joined, quoted

_ACCENTS = {
    **{"^": "0302", "~": "0303", "¯": "0304", "˘": "0306", "˙": "0307", "¨": "0308"},
    **{"ˇ": "030c", "´": "0301", "`": "0300", "˚": "030a", "→": "20d7", "⃛": "20db"},
}
_SPANS = {"⏟": "underbrace", "⏞": "overbrace"}
_FONTS = {
    **{"normal": "upright", "bold": "upright bold", "italic": "italic", "bold-italic": "bold"},
    **{"sans-serif": "upright sans", "monospace": "mono", "script": "cal", "fraktur": "frak"},
    "double-struck": "bb",
}
# The same marks to the eye, but Typst spaces only the second as an operator.
_OPERATORS = str.maketrans("·*-", "⋅∗−")
_SCRIPTS = {"msub": "b", "msup": "t", "msubsup": "bt"}
_LIMITS = {"munder": "b", "mover": "t", "munderover": "bt"}


def typst(node: Element) -> str:
    """Typst code for the node. Raises a ValueError if a part is missing or has no counterpart."""
    if node.tag == "mtable":
        return _table(node)
    if node.tag == "mspace":
        return _space(node)
    if node.tag in ("mi", "mn", "mo", "mtext") and not len(node):
        return _token(node)
    parts = [typst(child) for child in node]
    code = _stacked(node, parts) or _group(node, parts)
    return coloured(code, node.attrib["mathcolor"]) if "mathcolor" in node.attrib else code


def _space(node: Element) -> str:
    if node.get("linebreak"):
        return "linebreak()"
    width = node.get("width", "")
    if re.fullmatch(r"-?\d*\.?\d+(em|pt|mm|cm|in)", width):
        return f"h({width})"
    # Typst leaves no room before a bracket for \! to take back, so symbols would collide.
    return "[]" if width.startswith("negative") else "h(0.167em)"


def _stacked(node: Element, parts: list[str]) -> str:
    """A fraction, a root, or a symbol with scripts; otherwise nothing."""
    match node.tag, parts:
        case "mfrac", [top, bottom] if node.get("linethickness") == "0":
            return f"math.mat(delim: none, ({top},), ({bottom},))"
        case "mfrac", [top, bottom]:
            return f"math.frac({top}, {bottom})"
        case "msqrt", _:
            return f"math.sqrt({joined(parts)})"
        case "mroot", [base, index]:
            return f"math.root({index}, {base})"
        case (("mover" | "munder"), [base, _]) if marked := _marked(node, base):
            return marked
        case "msup", [base, _] if node[1].text in ("′", "″", "‴"):
            return f"math.attach({base}, tr: math.primes({'′″‴'.index(str(node[1].text)) + 1}))"
        case tag, [base, *scripts] if tag in _SCRIPTS or tag in _LIMITS:
            pairs = zip((_SCRIPTS | _LIMITS)[tag], scripts, strict=True)
            base = f"math.limits({base})" if tag in _LIMITS else base
            return f"math.attach({base}, {', '.join(f'{side}: {code}' for side, code in pairs)})"
    return ""


def _group(node: Element, parts: list[str]) -> str:
    match node.tag, parts:
        case "menclose", _:
            shape = "math.cancel" if "strike" in node.get("notation", "") else "boxed"
            return f"{shape}({joined(parts)})"
        case "mphantom", _:
            return f"hide({joined(parts)})"
        case "mstyle", _ if style := node.get("displaystyle"):
            return f"math.{'display' if style == 'true' else 'inline'}({joined(parts)})"
        case "mrow", [_, *_] if node[0].get("form") == "prefix":
            return f"math.lr({joined(parts)})"
        case "mrow", [comma] if node[0].text == ",":
            return f'math.class("normal", {comma})'
        case (("math" | "mrow" | "mstyle" | "mpadded" | "mtd"), _):
            return parts[0] if len(parts) == 1 else joined(parts)
    raise ValueError("a part of it is missing")


def _token(node: Element) -> str:
    text = node.text or ""
    if not text:
        return "[]"
    if node.tag == "mtext":
        code = f"[#{quoted(text.replace(chr(0xA0), ' '))}]"
    elif node.tag == "mn" and text.isascii():
        code = f"[#{quoted(text)}]"
    elif len(text) > 1 and text[0].isalpha():
        limits = text.startswith(("lim", "max", "min", "sup", "inf", "argm"))
        code = f"math.op({quoted(text)}, limits: {str(limits).lower()})"
    else:
        code = f"glyphs({quoted(text.translate(_OPERATORS))})"
    if re.fullmatch(r"\d*\.?\d+em", size := node.get("minsize", "")):
        code = f"math.stretch({code}, size: {size})"
    usual = "normal" if node.tag == "mtext" else ""
    for font in _FONTS.get(node.get("mathvariant", usual), "").split():
        code = f"math.{font}({code})"
    return code


def _marked(node: Element, base: str) -> str:
    """The base with an accent, a line or a brace, if that is what stands over or under it."""
    mark = node[1].text or ""
    if mark == "―":
        return f"math.{node.tag[1:]}line({base})"
    if mark in _SPANS:
        return f"math.{_SPANS[mark]}({base})"
    if mark in _ACCENTS and node.tag == "mover":
        return f'math.accent({base}, "\\u{{{_ACCENTS[mark]}}}")'
    return ""


def _table(node: Element) -> str:
    rows = [[typst(cell) for cell in row] for row in node if len(row)]
    if node.get("displaystyle") == "true":
        return f"aligned({''.join(f'({_listed(row)}), ' for row in rows)})"
    sides = {cell.get("columnalign") for row in node for cell in row}
    side = "left" if sides == {"left"} else "right" if sides == {"right"} else "center"
    cells = "".join(f"({_listed(row)}), " for row in rows)
    return f"math.mat(delim: none, align: {side}, column-gap: 0.9em, row-gap: 0.35em, {cells})"


def _listed(parts: list[str]) -> str:
    return "".join(f"{part}, " for part in parts)
