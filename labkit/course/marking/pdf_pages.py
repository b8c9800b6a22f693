"""A student's PDF as pictures, in strips that each lie under one heading.

PDFium reads it in a process of its own, so that a bad file cannot crash or stall the server.
"""

import io
import multiprocessing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any

from labkit.course.marking.background import new_process
from labkit.course.report.saving import BLANK_SEAL
from labkit.errors import DataError

MOST_PAGES, SECONDS = 60, 30
_PIXELS = 1000
_SEAL = BLANK_SEAL.rstrip(b"0")
# A little less than the margins of report/template.typ, in points. The name is in the top one.
_SIDE, _HEAD = 62, 59


@dataclass(frozen=True)
class Strip:
    """Part of a page, in points from its top left corner. ``headings`` has the outermost first."""

    page: int
    left: int
    top: int
    width: int
    height: int
    headings: tuple[str, ...]
    text: str


def strips(path: Path) -> list[Strip]:
    """A report is cut at its headings and loses its margins; any other PDF gives whole pages."""
    import pypdfium2

    data, found = path.read_bytes(), []
    headings: tuple[str, ...] = ()
    with pypdfium2.PdfDocument(data) as pdf:
        cuts = _headings(pdf) if _SEAL in data[-200:] else {}
        side, head = (_SIDE, _HEAD) if cuts else (0, 0)
        for number in range(min(len(pdf), MOST_PAGES)):
            page, own = pdf[number], cuts.get(number, {})
            (width, height), words = map(int, page.get_size()), page.get_textpage()
            for top, bottom in pairwise(sorted({head, *own, height - head})):
                headings = own.get(top, headings)
                text = " ".join(
                    words.get_text_bounded(0, height - bottom, width, height - top).split()
                )
                if bottom - top > 8:
                    size = width - 2 * side, bottom - top
                    found.append(Strip(number, side, top, *size, headings, text[:5000]))
    return found


def _headings(pdf: Any) -> dict[int, dict[int, tuple[str, ...]]]:
    """From the bookmarks: by page, and by the distance from its top, the headings that start."""
    cuts: dict[int, dict[int, tuple[str, ...]]] = {}
    headings: tuple[str, ...] = ()
    last: tuple[str, ...] = ()
    has_columns = False
    for mark in islice(pdf.get_toc(), 500):
        headings, place = (*headings[: mark.level], mark.get_title()), mark.get_dest()
        top = round(pdf.get_page_size(place.get_index())[1] - place.get_view()[1][1])
        cuts.setdefault(place.get_index(), {})[top] = headings
        has_columns |= place.get_view()[1][0] > pdf.get_page_size(place.get_index())[0] / 2
    if has_columns:  # A cut across the page would go through the other column's text.
        for page, own in sorted(cuts.items()):
            cuts[page] = {_HEAD: (*last, *(title for each in own.values() for title in each))}
            last = list(own.values())[-1]
    return cuts


def picture(path: Path, strip: Strip, hidden: tuple[str, ...] = (), zoom: int = 1) -> bytes:
    """A JPEG of the strip, with the ``hidden`` names blacked out."""
    import pypdfium2

    with pypdfium2.PdfDocument(path.read_bytes()) as pdf:
        _image(pdf, strip, hidden, zoom).save(
            data := io.BytesIO(), "JPEG", quality=85, subsampling=0
        )
    return data.getvalue()


def without_names(path: Path, hidden: tuple[str, ...]) -> bytes:
    """The PDF as pictures of its pages, so that neither its text nor its title holds a name."""
    import pypdfium2

    with pypdfium2.PdfDocument(path.read_bytes()) as pdf:
        sizes = [map(int, pdf.get_page_size(number)) for number in range(min(len(pdf), MOST_PAGES))]
        pages = [
            Strip(number, 0, 0, width, height, (), "")
            for number, (width, height) in enumerate(sizes)
        ]
        first, *rest = (_image(pdf, page, hidden, 1.5).convert("RGB") for page in pages)
        first.save(data := io.BytesIO(), "PDF", save_all=True, append_images=rest, resolution=180)
    return data.getvalue()


def _image(pdf: Any, strip: Strip, hidden: tuple[str, ...], zoom: float) -> Any:
    from PIL import ImageDraw

    page = pdf[strip.page]
    width, height = page.get_size()
    right, below = width - strip.left - strip.width, height - strip.top - strip.height
    scale = zoom * min(_PIXELS / strip.width, 2 * _PIXELS / strip.height)
    image = page.render(scale=scale, crop=(strip.left, below, right, strip.top)).to_pil()
    for left, bottom, right, top in _places(page, hidden) if hidden else []:
        xs = [(x - strip.left) * scale for x in (left - 1, right + 1)]
        ys = [(height - y - strip.top) * scale for y in (top + 1, bottom - 1)]
        ImageDraw.Draw(image).rectangle((xs[0], ys[0], xs[1], ys[1]), fill="black")
    return image


def _places(page: Any, names: tuple[str, ...]) -> Iterator[tuple[float, float, float, float]]:
    words = page.get_textpage()
    for name in names:
        search = words.search(name, match_case=name.isalpha(), match_whole_word=True)
        while found := search.get_next():
            yield from (words.get_rect(number) for number in range(words.count_rects(*found)))


class Reader:
    """Runs ``strips`` and ``picture`` in the other process. For one thread at a time."""

    def __init__(self) -> None:
        self._pool: Pool | None = None
        self._stalled: set[Path] = set()

    def run(self, job: Callable[..., Any], path: Path, *arguments: object) -> Any:
        if path not in self._stalled:
            self._pool = self._pool or new_process()
            try:
                return self._pool.apply_async(job, (path, *arguments)).get(SECONDS)
            except multiprocessing.TimeoutError:
                self._stalled.add(path)
                self.close()
            except ImportError:
                raise DataError(
                    "Showing a PDF here needs pypdfium2, which `python run.py mark` installs."
                ) from None
            except Exception:  # A damaged file can fail in any way.
                pass
        raise DataError("Their PDF cannot be shown here: it is damaged or locked.")

    def close(self) -> None:
        if self._pool:
            self._pool.terminate()
        self._pool = None
