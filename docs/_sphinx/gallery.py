"""A Sphinx extension that runs every example and writes a page for it into docs/gallery/."""

import ast
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from generated import DOCS, ROOT, write_pages
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

RUNS = ROOT / "build" / "gallery"
# The first of these that an example has drawn becomes its thumbnail.
THUMBNAILS = ("temperature.png", "response.png")
# As many as `make test` uses, which bounds the memory that the 3D examples take together.
MAX_WORKERS = 4
EXAMPLE_LINK = re.compile(r"\]\((?:\.\./)+examples/(\w+)\.(py|toml)\)")


@dataclass(frozen=True)
class Example:
    """A script or a case file in examples/."""

    file: Path

    @property
    def is_script(self) -> bool:
        return self.file.suffix == ".py"

    @property
    def page(self) -> str:
        return self.file.name.replace(".", "-")

    @property
    def folder(self) -> Path:
        return RUNS / self.page

    def title_and_description(self) -> tuple[str, str]:
        text = self.file.read_text("utf-8")
        if not self.is_script:
            return tomllib.loads(text)["title"], ""
        title, _, description = (ast.get_docstring(ast.parse(text)) or "").partition("\n")
        return title.removesuffix("."), description.strip()

    def commands(self) -> list[list[str]]:
        """The arguments of Python that run the example."""
        if self.is_script:
            return [[str(self.file)]]
        femheat = ["-m", "femheat"]
        return [[*femheat, "init", self.file.stem], [*femheat, "run", self.file.name]]

    def pictures(self) -> list[Path]:
        pictures = sorted(self.folder.rglob("*.png"))
        return sorted(pictures, key=lambda picture: picture.name not in THUMBNAILS)


def digest(files: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


def run(example: Example, common_inputs: str) -> None:
    """Run the example in a folder of its own, unless that holds a run with the same inputs."""
    stamp, inputs = example.folder / "inputs.sha256", common_inputs + digest([example.file])
    if stamp.exists() and stamp.read_text() == inputs:
        return
    shutil.rmtree(example.folder, ignore_errors=True)
    example.folder.mkdir(parents=True)
    # The examples run side by side, so each gets one BLAS thread.
    settings = {"MPLBACKEND": "agg", "PYTHONUTF8": "1", "OPENBLAS_NUM_THREADS": "1"}
    for arguments in example.commands():
        finished = subprocess.run(
            [sys.executable, *arguments],
            cwd=example.folder,
            env=os.environ | settings,
            capture_output=True,
            encoding="utf-8",
        )
        if finished.returncode:
            raise ExtensionError(f"examples/{example.file.name} failed:\n{finished.stderr}")
    if not example.pictures():
        raise ExtensionError(f"examples/{example.file.name} saved no PNG picture.")
    (example.folder / "output.txt").write_text(finished.stdout, "utf-8")
    stamp.write_text(inputs)


def image(example: Example, picture: Path, text: str) -> str:
    return f"![{text}](images/{example.page}-{picture.name})"


def example_page(example: Example) -> str:
    title, description = example.title_and_description()
    name, source = example.file.name, f"../../examples/{example.file.name}"
    if example.is_script:
        heading, language, command = "Script", "python", f"python examples/{name}"
    else:
        heading, language = "Case file", "toml"
        command = f"femheat init {example.file.stem}\nfemheat run {name}"
    first, *others = (image(example, each, each.name) for each in example.pictures())
    output = (example.folder / "output.txt").read_text("utf-8").strip("\n")
    parts = [
        f"# {title}",
        description,
        first,
        f"```sh\n{command}\n```",
        f"## {heading}",
        f"Download {{download}}`{name} <{source}>`.",
        f"```{{literalinclude}} {source}\n:language: {language}\n```",
        "## Output",
        f"```text\n{output}\n```",
        *others,
    ]
    return "\n\n".join(parts) + "\n"


def index_page(examples: list[Example]) -> str:
    parts = [
        "# Example gallery",
        "Every picture here was made by running the example while this site was built.",
    ]
    for heading, is_script in {"Python scripts": True, "Cases for the command": False}.items():
        cards = []
        for example in examples:
            if example.is_script == is_script:
                thumbnail = image(example, example.pictures()[0], example.file.name)
                title, _ = example.title_and_description()
                cards.append(f"- [{thumbnail} {title}]({example.page}.md)")
        parts += [f"## {heading}", "\n".join(["```{container} gallery", *cards, "```"])]
    parts.append("\n".join(["```{toctree}", ":hidden:", *(each.page for each in examples), "```"]))
    return "\n\n".join(parts) + "\n"


def make_gallery(app: Sphinx) -> None:
    scripts, cases = (sorted(ROOT.glob(f"examples/*.{suffix}")) for suffix in ("py", "toml"))
    examples = [Example(file) for file in (*scripts, *cases)]
    # A script may read a case file, and a case file a drawing.
    common_inputs = digest(
        [*sorted(ROOT.glob("femheat/**/*.py")), *sorted(ROOT.glob("meshes/*.*")), *cases]
    )
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_WORKERS)) as pool:
        list(pool.map(lambda example: run(example, common_inputs), examples))

    files = {"index.md": index_page(examples).encode()}
    for example in examples:
        files[f"{example.page}.md"] = example_page(example).encode()
        for picture in example.pictures():
            files[f"images/{example.page}-{picture.name}"] = picture.read_bytes()
    write_pages(DOCS / "gallery", files)


def link_to_gallery(app: Sphinx, page: str, source: list[str]) -> None:
    """A link that leads to an example's file on a git host leads to its page on the site."""
    source[0] = EXAMPLE_LINK.sub(r"](/gallery/\1-\2.md)", source[0])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", make_gallery)
    app.connect("source-read", link_to_gallery)
    return {"parallel_read_safe": True}
