"""The folders of docs/ that the build writes, and git ignores."""

from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent


def write_pages(folder: Path, files: dict[str, bytes]) -> None:
    """Make the folder hold exactly these files. Unchanged ones keep their dates, for Sphinx."""
    wanted = {folder / name: content for name, content in files.items()}
    for file in folder.rglob("*.*"):
        if file not in wanted:
            file.unlink()
    for file, content in wanted.items():
        if not file.exists() or file.read_bytes() != content:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft = file.with_name(f"{file.name}.draft")
            draft.write_bytes(content)
            draft.replace(file)
