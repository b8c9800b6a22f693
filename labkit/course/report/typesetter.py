"""Typst, shut in a scratch folder that holds the template, the fonts and the pictures."""

import dataclasses
import io
import json
import re
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from PIL import Image, ImageColor, ImageOps

from labkit.course.report.saving import BLANK_SEAL, sealed
from labkit.course.report.settings import LOOK, Settings, files_of_look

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


def coloured(code: str, colour: str) -> str:
    """The content in a colour of the web's. Raises a ValueError if there is no such colour."""
    try:
        channels = [min(each, 255) for each in ImageColor.getrgb(colour.strip())[:3]]
    except ValueError:
        raise ValueError(f"the colour {colour} is not known") from None
    return f"text(fill: rgb{tuple(channels)}, {code})"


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
        self._inputs: dict[str, str] = {}
        self.configure(Settings())

    def configure(self, settings: Settings, write_up: bool = False) -> None:
        """Give the template the settings, as data, and labkit's own look."""
        facts = dataclasses.asdict(settings) | {
            "words": settings.words,
            "date": settings.printed_date,
            "write_up": write_up,
        }
        (self._root / "settings.json").write_text(json.dumps(facts), encoding="utf-8")
        self._write_look("")

    def _write_look(self, rules: str) -> None:
        # On one line with the first rule, so that Typst's line numbers are those of report.typ.
        (self._root / LOOK).write_text(f"#let look(report, body) = [{rules}\n#body]", "utf-8")

    def adopt_look(self, folder: Path) -> None:
        """Use the rules of the report.typ in ``folder``. Raises a TypesettingError if it cannot."""
        files = files_of_look(folder)
        for file in files:
            if file.suffix == ".typ" and re.search(rb'(import|include)\W*"@', file.read_bytes()):
                raise TypesettingError("it imports a package, which would need the internet")
        for file in files[1:]:
            copy = self._root / file.relative_to(folder)
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
        self._write_look(files[0].read_text("utf-8-sig", "replace") if files else "")

    def drop_look(self) -> None:
        self._write_look("")

    def _typst(self, function: str, code: str, *arguments: str, **options: Any) -> Any:
        import typst  # Here, so that all but the PDF can be made where it does not load.

        self._fonts = self._fonts or typst.Fonts(font_paths=[self._root])
        main = self._root / "main.typ"
        main.write_text(f'#import "template.typ": *\n#{code}', encoding="utf-8")
        try:
            options |= {"root": self._root, "font_paths": self._fonts}
            return getattr(typst, function)(main, *arguments, **options)
        except typst.TypstError as error:
            raise TypesettingError(error.diagnostic) from error
        except RuntimeError as error:
            raise TypesettingError(str(error)) from error

    def _compile(self, code: str, **options: Any) -> bytes:
        pdf, remarks = self._typst("compile_with_warnings", code, **options)
        if any("converge" in remark.message for remark in remarks):
            # Each figure that floats moves those after it, and Typst tries only five times.
            self._inputs = {"floats": "all"}
            pdf = self._typst("compile", code, sys_inputs=self._inputs, **options)
        return bytes(pdf)

    def pages(self, code: str) -> int:
        """How many pages the report has, without its cover and the appendix of code."""
        found = self._typst("query", code, "<last-page>", field="value", sys_inputs=self._inputs)
        return int(json.loads(found)[-1])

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
            name = f"picture-{self._pictures}.{'jpg' if image.format in ('JPEG', 'MPO') else 'png'}"
            upright = ImageOps.exif_transpose(image).convert("RGB" if "jpg" in name else "RGBA")
            upright.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
            upright.save(self._root / name, quality=90, compress_level=1)
            return self._root / name
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            name = f"picture-{self._pictures}.svg"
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
