"""Plotly's script, straight from its Python package."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.contrib.staticfiles.finders import BaseFinder
from django.core.files.storage import FileSystemStorage

SCRIPT = "plotly.min.js"


def _package_data() -> FileSystemStorage:
    spec = find_spec("plotly")  # importing it would slow every start
    assert spec and spec.origin
    return FileSystemStorage(Path(spec.origin).parent / "package_data")


class PlotlyFinder(BaseFinder):
    def find(self, path: str, find_all: bool = False, **kwargs: Any) -> Any:
        if path != SCRIPT:
            return []
        found = _package_data().path(SCRIPT)
        return [found] if find_all else found

    def list(self, ignore_patterns: Any) -> Iterator[tuple[str, FileSystemStorage]]:
        yield SCRIPT, _package_data()
