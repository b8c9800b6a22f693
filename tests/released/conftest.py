import zipfile
from pathlib import Path

import pytest


@pytest.fixture
def unpacked(tmp_path):
    def unpack(name, fixtures="fixtures"):
        with zipfile.ZipFile(Path(__file__).with_name(fixtures) / f"{name}.zip") as archive:
            archive.extractall(tmp_path / name)
        return tmp_path / name

    return unpack
