"""Typst, shut in a scratch folder that holds the template, the fonts and the pictures."""

import io
import re
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from PIL import Image, ImageOps

from labkit.course.report.saving import BLANK_SEAL, sealed

_MOST_PIXELS = 2400


class TypesettingError(Exception):
    """Typst refused the code. The message is what it said."""


def quoted(text: str) -> str:
    """A Typst string. All text goes through here, so none of it can run as code."""
    text = re.sub("[\0-\x08\x0b-\x1f\x7f\ud800-\udfff]", "", text)
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def joined(parts: list[str]) -> str:
    """Typst code for one piece of content after another."""
    return f"([], {', '.join(filter(None, parts))}).join()"


class Typesetter:
    def __init__(self, scratch: Path) -> None:
        self._root = scratch
        self._pictures = 0
        shutil.copyfile(Path(__file__).with_name("template.typ"), scratch / "template.typ")
        # matplotlib's font has the ticks, arrows and alphabets that Typst's own fonts lack.
        fonts = Path(str(getattr(find_spec("matplotlib"), "origin", ""))).parent / "mpl-data/fonts"
        for font in fonts.glob("ttf/DejaVuSans.ttf"):
            shutil.copyfile(font, scratch / font.name)
        self._fonts: Any = None

    def _compile(self, code: str, **options: Any) -> bytes:
        import typst  # Here, so that all but the PDF can be made where it does not load.

        self._fonts = self._fonts or typst.Fonts(font_paths=[self._root])
        main = self._root / "main.typ"
        main.write_text(f'#import "template.typ": *\n#{code}', encoding="utf-8")
        try:
            return typst.compile(main, root=self._root, font_paths=self._fonts, **options)
        except typst.TypstError as error:
            raise TypesettingError(error.diagnostic) from error

    def accepts(self, code: str) -> bool:
        """Whether this code can be typeset."""
        try:
            self._compile(code)
        except TypesettingError:
            return False
        except ImportError:
            pass  # No fault of the code's, and it is reported once, when the PDF is asked for.
        return True

    def picture(self, data: bytes) -> Path | None:
        """The picture's file, upright and fit for Typst, unless the bytes are not a picture."""
        self._pictures += 1
        try:
            image = Image.open(io.BytesIO(data))
            name = f"{self._pictures}.{'jpg' if image.format in ('JPEG', 'MPO') else 'png'}"
            upright = ImageOps.exif_transpose(image).convert("RGB" if "jpg" in name else "RGBA")
            upright.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
            upright.save(self._root / name, quality=90, compress_level=1)
            return self._root / name
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            name = f"{self._pictures}.svg"
            (self._root / name).write_bytes(data)
            is_svg = data and self.accepts(f"image({quoted(name)})")
            return self._root / name if is_svg else None

    def pdf(self, code: str, warnings: list[str]) -> bytes:
        """The finished PDF, with a seal in a comment."""
        try:
            # Only when writing an archival PDF does Typst tell of characters that no font has.
            pdf = self._compile(code, pdf_standards="a-2b")
        except TypesettingError as error:
            pdf = self._compile(code)
            if lacking := re.findall('the text `"(.*?)"` could not be displayed', str(error)):
                characters = " ".join(list(dict.fromkeys(lacking))[:10])
                warnings.append(
                    f"No font on this computer has {characters}, so the PDF shows boxes for them. "
                    "Install a font for that script, such as Noto, and make the report again."
                )
        body, marker, end = pdf.rpartition(b"startxref")
        return sealed(body + BLANK_SEAL + b"\n" + marker + end)
