"""A picture in a text: its bytes, its width, and a caption that the student typed under it."""

import base64
import contextlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

from bs4 import NavigableString, Tag

from labkit.course.report.settings import in_any_language

TAGS = ["img", "lk-image"]
POINTS_PER_PIXEL = 0.57
# "Figure 2:" starts a caption, and "Figure 2 shows" does not.
OWN_CAPTION = re.compile(
    rf"(?i)\s*(?:{in_any_language('Figure')}|Fig\.?|Abb\.?|Photo)\s*(\d+)\s*(?:[:–—-]|\.(?!\d))\s*"
)


def read(url: str, attachments: Mapping[str, Mapping[str, str]], folder: Path) -> bytes:
    """The bytes of a picture that is pasted, spelt out or in a file; or none."""
    scheme, _, rest = unquote(url).partition(":")
    with contextlib.suppress(OSError, ValueError, KeyError):
        if scheme == "attachment":
            pasted = next(iter(attachments[rest].values()), "")
            return pasted.encode() if pasted.startswith("<") else base64.b64decode(pasted)
        if scheme == "data":
            kind, _, body = url.partition(",")
            return base64.b64decode(body) if "base64" in kind else unquote_to_bytes(body)
        if "//" not in url and (file := folder / unquote(url)).is_file():
            return file.read_bytes()
    return b""


def width(typed: object) -> str:
    """Typst code for a width in pixels, per cent, cm, mm or inches; or "none"."""
    size = re.fullmatch(r"([1-9][0-9]{0,3}(?:\.[0-9]+)?)(%|cm|mm|in)?(?:px)?", str(typed))
    if not size:
        return "none"
    return size[0] if size[2] else f"{size[1]} * {POINTS_PER_PIXEL}pt"


def _is_blank(node: Any) -> bool:
    return node.name == "br" or (isinstance(node, NavigableString) and not node.strip())


def _what_follows(picture: Tag) -> tuple[Any, list[Any]]:
    """The picture or the element round it that has something after it; and what that is."""
    holder: Any = picture
    while not (after := [each for each in holder.next_siblings if not _is_blank(each)]):
        holder = holder.parent
        if holder.name not in ("p", "center", "div", "a", "figure"):
            break
    return holder, after


def _holds_a_picture(element: Any) -> bool:
    return element.name in TAGS or bool(element.name and element.find(TAGS))


def _drop_first_letters(element: Tag, count: int) -> None:
    for text in element.find_all(string=True):
        text.replace_with(str(text)[count:])
        count = max(count - len(text), 0)


def take_own_caption(picture: Tag, has_caption: bool) -> tuple[Tag, str] | None:
    """Take the student's caption out of the text, with the number that it gave the figure.

    It follows the picture, and starts "Figure 2:" or is a figcaption. Under a picture that has no
    caption yet, a line that is all in italics is one too.
    """
    holder, after = _what_follows(picture)
    if not after:
        return None
    is_block = after[0].name in ("p", "center", "figcaption", "div")
    parts = after[:1] if is_block else list(holder.next_siblings)
    if any(map(_holds_a_picture, parts)):
        return None
    words = "".join(each.get_text() for each in parts)
    inner = [each for each in (after[0].contents if is_block else after) if not _is_blank(each)]
    is_italic = [each.name for each in inner] in (["em"], ["i"]) and not has_caption
    numbered = OWN_CAPTION.match(words)
    if not (numbered or is_italic or after[0].name == "figcaption"):
        return None
    caption = Tag(name="span")
    caption.extend(list(parts[0].extract().contents) if is_block else parts)
    _drop_first_letters(caption, numbered.end() if numbered else 0)
    if len(inner) == 1 and inner[0].name in ("em", "i"):
        inner[0].unwrap()
    return caption, numbered[1] if numbered else ""
