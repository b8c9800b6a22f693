"""``labkit release --bundle``: one zip that a student unpacks and starts with ``python run.py``."""

import io
import json
import tempfile
import zipfile
from pathlib import Path

from labkit.course.files import write
from labkit.course.release import release
from labkit.course.start import BUNDLE_MARK
from labkit.errors import DataError
from labkit.tables.bundled import bundled_folder

FORMAT = 1
PACKAGE = Path(__file__).resolve().parents[1]
# These two hold masters.
_PRIVATE = (PACKAGE / "bundled", PACKAGE / "course" / "template")
_COURSE = ["run.py", "pyproject.toml", "requirements.lock"]
_GUIDES = ["docs/student-guide.md", "docs/writing.md", "docs/files.md"]
_README = """# Heat-transfer laboratory

Unpack this zip, open a terminal in its folder, and run this with Python 3.11 or newer:

```
python run.py
```

Your notebooks appear in `labkit-work`. Work there, and back that folder up. If you are given a
newer zip, unpack it over this one: your work is not touched. The
[student guide](docs/student-guide.md) has the rest.
"""


def bundle(masters: Path, out: Path, *, run: bool = False) -> Path:
    """Write the zip ``out``, or one in the folder ``out``. Only an earlier bundle is replaced."""
    path = out if out.suffix.lower() == ".zip" else out / f"{out.resolve().name}.zip"
    if path.exists() and not _is_bundle(path):
        raise DataError(f"{path} is there already, and is not a bundle. Choose another name.")
    root, packed = bundled_folder("data").parent, io.BytesIO()
    with tempfile.TemporaryDirectory() as handout:
        release(masters, Path(handout), run=run)
        files = {name: root / name for name in _COURSE + _GUIDES}
        for name, folder in {"notebooks": Path(handout), "data": root / "data"}.items():
            files |= contents(name, folder)
        files |= contents("labkit", PACKAGE, _PRIVATE)
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            archive.writestr("README.md", _README)
            archive.writestr(f"notebooks/{BUNDLE_MARK}", json.dumps({"format": FORMAT}))
            for name, file in sorted(files.items()):
                archive.write(file, name)
    write(path, packed.getvalue())
    return path


def _is_bundle(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    # One with a work folder in it is a student's own copy, zipped again.
    worked_in = any(name.startswith("labkit-work/") for name in names)
    return f"notebooks/{BUNDLE_MARK}" in names and not worked_in


def contents(name: str, folder: Path, private: tuple[Path, ...] = ()) -> dict[str, Path]:
    files = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {
        f"{name}/{place.as_posix()}": path
        for place, path in files.items()
        if not any(part.startswith(".") or part == "__pycache__" for part in place.parts)
        and not any(path.is_relative_to(each) for each in private)
    }
