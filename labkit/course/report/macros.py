"""LaTeX macros, which last from where they are defined to the end of the report."""

import re

DEFINERS = r"(?:(?:re)?new|provide)command|def|DeclareMathOperator"
_COMMAND = re.compile(r"\\([A-Za-z]+)|\\.", re.DOTALL)
_REFUSED = re.compile(r"(?:re)?newenvironment|let|[egx]def")
# Macros that call each other could otherwise grow without end.
_MOST_USES, _MOST_CHARACTERS = 500, 20_000


def _argument(tex: str) -> tuple[str, str]:
    """What the first group or token holds, and the rest."""
    tex, depth = tex.lstrip(), 0
    for token in re.finditer(r"(?s)\\[A-Za-z]+|\\.|.", tex):
        depth += (token[0] == "{") - (token[0] == "}")
        if depth == 0:
            return tex[1 : token.start()] if tex[0] == "{" else token[0], tex[token.end() :]
    raise ValueError("a macro lacks one of its arguments")


def _option(tex: str) -> tuple[str | None, str]:
    found = re.match(r"\s*\[([^\[\]]*)\]", tex)
    return (found[1], tex[found.end() :]) if found else (None, tex)


class Macros:
    def __init__(self) -> None:
        self._defined: dict[str, tuple[int, str | None, str]] = {}

    def expand(self, tex: str) -> str:
        """Learn the definitions in a formula, and return the rest with each macro written out."""
        done, uses = "", 0
        while found := _COMMAND.search(tex):
            done, tex, name = done + tex[: found.start()], tex[found.end() :], found[1] or ""
            if re.fullmatch(DEFINERS, name):
                tex = self._define(name, tex)
            elif name in self._defined:
                done, tex, uses = f"{done} ", self._use(name, tex), uses + 1
            elif _REFUSED.fullmatch(name):
                raise ValueError(rf"\{name} is not known; use \newcommand")
            else:
                done += found[0]
            if uses > _MOST_USES or (uses and len(done + tex) > _MOST_CHARACTERS):
                raise ValueError("its macros call each other without end")
        return done + tex

    def _define(self, definer: str, tex: str) -> str:
        name, tex = _argument(tex.removeprefix("*"))
        if definer == "def":
            count, default = str(tex.partition("{")[0].count("#")), None
            tex = tex[max(tex.find("{"), 0) :]
        else:
            count, tex = _option(tex)  # type: ignore[assignment]
            default, tex = _option(tex)
        body, tex = _argument(tex)
        if not re.fullmatch(r"\s*\\[A-Za-z]+\s*", name) or not re.fullmatch("[0-9]", count or "0"):
            raise ValueError(r"write a definition as in \newcommand{\Tinf}{T_\infty}")
        body = rf"\operatorname{{{body}}}" if definer == "DeclareMathOperator" else body
        self._defined[name.strip()[1:]] = int(count or 0), default, body
        return tex

    def _use(self, name: str, tex: str) -> str:
        count, default, body = self._defined[name]
        arguments = {}
        for number in range(1, count + 1):
            is_optional = number == 1 and default is not None
            given, tex = _option(tex) if is_optional else _argument(tex)
            arguments[f"#{number}"] = str(default if given is None else given)
        return re.sub("#[1-9]", lambda place: arguments.get(place[0], place[0]), body) + " " + tex
