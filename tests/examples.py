"""The example case folders, as they are or with some text replaced."""

from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
CASES = sorted(path.parent.name for path in EXAMPLES.glob("*/offers.csv"))


def example(name, *edits):
    """Each edit is (file, old, new); with no old text, the new is added at the end."""
    files = {path.name: path.read_text() for path in (EXAMPLES / name).iterdir()}
    for file, old, new in edits:
        assert old in files.get(file, "")
        files[file] = files[file].replace(old, new) if old else files.get(file, "") + new
    return files
