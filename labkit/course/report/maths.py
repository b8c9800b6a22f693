"""Formulas and inline values. As in Jupyter, they are lifted out before the Markdown is read."""

import html
import re
from xml.etree.ElementTree import Element

VALUE = re.compile(r"(?<!`)`\{python\}\s+([^`]+?)\s*`(?!`)")
_LIFTED = re.compile(
    r"""(?P<value> `\{python\}\s (?:(?!\n\s*\n)[^`])+ ` (?!`) )
      | (?P<skip> ^[ ]*(?P<fence>`{3,}|~{3,})[^`\n]*\n .*? (?:^[ ]*(?P=fence)|\Z)
                | (?P<ticks>`+) (?:(?!\n\s*\n).)+? (?P=ticks) | \\\$ )
      | \$\$ (?P<display> (?:(?!\n\s*\n).)+? ) \$\$ (?: \s* \{\s*\#(?P<label>eq-[\w-]+)\s*\} )?
      | \\{2}\[ (?P<bracketed> (?:(?!\n\s*\n).)+? ) \\{2}\]
      | (?P<bare> \\begin\{(?P<name>[A-Za-z]+\*?)\} .*? \\end\{(?P=name)\} )
        (?: \s* \{\s*\#(?P<bare_label>eq-[\w-]+)\s*\} )?
      | (?P<definition> ^\\(?:(?:re)?newcommand|def|DeclareMathOperator)\b [^\n]*\} )
      | (?P<command> ~?\\(?:eq|auto|[cC])?ref\{[^{}\n]+\}
                   | ~?\\(?:cite[pt]?|parencite|textcite|autocite) (?:\[[^\]\n]*\])? \{[^{}\n]+\}
                   | (?<![\w:])\\(?:newpage|pagebreak|clearpage)\b | \{\{<[^\n]*?>\}\} )
      | \\{2}\( (?P<parenthesised> [^\n]+? ) \\{2}\)
      | \$ (?P<inline> (?:\\.|(?!\n\s*\n)[^$\\])+ ) \$ (?!\d)""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
PLACEHOLDER = re.compile("\ue000([0-9]+)\ue001")

_ALIGNED = r"\{(?:align|aligned|split|eqnarray|flalign)\*?\}"
# TeX that Jupyter shows but latex2mathml refuses or misreads, and another way to write it.
_RESPELT = {
    r"\\(?:begin|end)\{equation\*?\}|\\label\{[^{}]*\}|\\(?:nonumber|notag)\b": "",
    r"(?<!\\)\\(?:\n|\s*\Z)": " ",
    r"\\tag\*?\{([^{}]*)\}": r"\\qquad\\text{(\1)}",
    r"(?:\{\})?\^\s*(?:\\circ\b|\{\\circ\})|\\(?:text)?degree\b": "°",
    r"(?<!\\)%": r"\\%",
    r"\\\\\[[\d.]+[a-z]{2}\]": r"\\\\",
    r"\\text\{([^{}$]*)\$([^$]+)\$": r"\\text{\1}{\2}\\text{",
    r"\\(begin|end)" + _ALIGNED: r"\\\1{align*}",
    r"\\(begin|end)\{(?:gather|gathered|multline)\*?\}": r"\\\1{align*}",
    r"\\begin\{pmatrix\}": r"\\left(\\begin{matrix}",
    r"\\end\{pmatrix\}": r"\\end{matrix}\\right)",
    r"\\begin\{bmatrix\}": r"\\left[\\begin{matrix}",
    r"\\end\{bmatrix\}": r"\\end{matrix}\\right]",
    r"\\begin\{Bmatrix\}": r"\\left\\{\\begin{matrix}",
    r"\\end\{Bmatrix\}": r"\\end{matrix}\\right\\}",
    r"\\begin\{vmatrix\}": r"\\left|\\begin{matrix}",
    r"\\end\{vmatrix\}": r"\\end{matrix}\\right|",
    r"\\substack\{([^{}]*)\}": r"\\begin{matrix}\1\\end{matrix}",
    r"\\not\s*=": r"\\neq ",
    r"\\sim(?![A-Za-z])": "∼",
    r"\\bm\b": r"\\boldsymbol",
    r"\\operatorname(?=\{[^{}]*[^A-Za-z{}])": r"\\mathrm",
    # One letter alone would come out in italics.
    r"\\mathrm\s*(?:\{\s*(\w)\s*\}|(\w))": r"\\mathrm{{}\1\2}",
}


def lift(markdown: str, lifted: list[re.Match[str]]) -> str:
    """Add each formula and inline value to ``lifted``, and leave its number in its place."""

    def placeholder(match: re.Match[str]) -> str:
        if match["skip"]:
            return match[0]
        lifted.append(match)
        return f"\ue000{len(lifted) - 1}\ue001"

    return _LIFTED.sub(placeholder, markdown.replace("\ue000", ""))


def expressions(markdown: str) -> list[str]:
    """The Python of each inline value, whether in the text or in a formula."""
    lifted: list[re.Match[str]] = []
    lift(re.sub("(?s)<!--.*?-->", "", markdown), lifted)
    return [expression for match in lifted for expression in VALUE.findall(match[0])]


def is_displayed(formula: re.Match[str]) -> bool:
    """Whether it has a line of its own."""
    return not (formula["inline"] or formula["parenthesised"] or formula["definition"])


def tex(formula: re.Match[str]) -> str:
    """What lies between the delimiters."""
    groups = formula.group("display", "bracketed", "bare", "definition", "parenthesised", "inline")
    return next(filter(None, groups), "")


def rows(tex: str) -> list[str]:
    """A displayed formula's lines, if they are aligned; or else all of it."""
    outer = re.fullmatch(r"(?s)\s*\\begin\{((?:align|eqnarray|gather)\*?)\}(.*)\\end\{\1\}\s*", tex)
    if not outer or "\\begin" in outer[2]:
        return [tex]
    return [row for row in outer[2].split("\\\\") if row.strip()]


def mathml(tex: str, displayed: bool) -> Element:
    """The formula's tree. Raises a ValueError if it cannot be read in full."""
    depth = 0
    for mark in re.findall(r"(?s)\\.|[{}]", tex):
        depth += (mark == "{") - (mark == "}")
        if depth < 0:
            break
    if depth:
        raise ValueError("its braces do not pair up")
    if "\\\\" in tex and not re.search(r"\\begin(?!\{equation)|\\substack", tex):
        tex = rf"\begin{{align*}}{tex}\end{{align*}}"
    for pattern, spelling in _RESPELT.items():
        tex = re.sub(pattern, spelling, tex)
    try:
        from latex2mathml.converter import convert_to_element

        tree = convert_to_element(tex.strip(), display="block" if displayed else "inline")
    except ImportError as error:
        raise ValueError(f"{error}; set labkit up again") from error
    except Exception as error:  # Its own errors have no common base.
        raise ValueError("it is incomplete, or is not LaTeX") from error
    return _checked(tree)


def _checked(tree: Element) -> Element:
    for node in tree.iter():
        node.text = re.sub(r"&#x\w+;", lambda entity: html.unescape(entity[0]), node.text or "")
        if node.tag == "mtext":
            node.text = re.sub(r"\\([%&#_${}])", r"\1", re.sub(r"\\[,;:\s]|~", "\xa0", node.text))
        elif re.match(r"\\(SI|si|qty|unit|num)$", node.text):
            raise ValueError(rf"Jupyter has no {node.text}; write units as in 5\,\mathrm{{W/m}}")
        elif re.match(r"\\.", node.text):
            raise ValueError(f"{node.text} is not known")
    return tree
