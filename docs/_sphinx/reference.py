"""A Sphinx extension that writes the API reference of reference.toml into docs/reference/."""

import dataclasses
import inspect
import re
import tomllib
from functools import cached_property
from importlib import import_module
from textwrap import indent
from typing import Any

from docutils import nodes
from generated import DOCS, write_pages
from sphinx import addnodes
from sphinx.application import Sphinx

CONTENTS = tomllib.loads((DOCS / "reference.toml").read_text("utf-8"))
LISTED_MEMBERS = CONTENTS["constructed"] | CONTENTS["received"]
MODULES_OF_PUBLIC_RESULTS = ("femheat.building", "femheat.exact")
# Sphinx calls handlers in ascending order of priority, and its default is 500.
BEFORE_NAPOLEON = 400
INDEX = """\
Python API
==========

These pages are made from the docstrings. The manual imports the package with
`import femheat as fh`, and its :doc:`conventions </conventions>` apply throughout.

.. toctree::
   :maxdepth: 1

"""


def directive(kind: str, argument: str, *content: str) -> str:
    return f".. {kind}:: {argument}\n\n" + indent("".join(content), "   ")


def member_names(cls: type) -> list[str]:
    if cls.__name__ in LISTED_MEMBERS:
        return LISTED_MEMBERS[cls.__name__]
    if not cls.__module__.startswith(MODULES_OF_PUBLIC_RESULTS):
        raise LookupError(f"List the public members of {cls.__name__} in docs/reference.toml.")
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = {*dir(cls), *(field.name for field in fields)}
    return sorted(name for name in names if not name.startswith("_"))


def member_entry(cls: type, name: str) -> str:
    member = inspect.getattr_static(cls, name, None)
    if isinstance(member, property | cached_property):
        if inspect.getdoc(member):
            return directive("autoproperty", f"{cls.__name__}.{name}")
    elif inspect.isroutine(member):
        return directive("automethod", f"{cls.__name__}.{name}")
    is_described = re.search(rf"`{name}`|^\s+(\w+, )*{name}(, \w+)*:", cls.__doc__ or "", re.M)
    return "" if is_described else directive("py:attribute", name)


def class_entry(cls: type) -> str:
    # Empty brackets hide the arguments of a constructor that is internal.
    signature = "" if cls.__name__ in CONTENTS["constructed"] else "()"
    kind = "autoexception" if issubclass(cls, Exception) else "autoclass"
    members = [member_entry(cls, name) for name in member_names(cls)]
    return directive(kind, cls.__name__ + signature, *members)


def entry(name: str, value: Any) -> str:
    if inspect.isclass(value):
        return class_entry(value)
    if callable(value):
        return directive("autofunction", name)
    return f".. py:data:: {name}\n   :value: {value!r}\n\n"


def class_known_to(values: list[Any], name: str) -> type:
    """A class without a public import path, from the module of a function or class that uses it."""
    for value in values:
        if cls := getattr(inspect.getmodule(value), name, None):
            return cls
    raise LookupError(f"docs/reference.toml names the class {name}, which was not found.")


def reference_page(page: dict[str, Any]) -> str:
    module = import_module(page["module"])
    # Functions come first, because most classes of a module are what its functions return.
    names = page.get("names") or sorted(module.__all__, key=lambda name: not name.islower())
    parts = [f"{page['title']}\n{'=' * len(page['title'])}\n\n"]
    if "names" not in page:
        parts.append(directive("automodule", module.__name__))
    parts.append(directive("currentmodule", module.__name__))
    values = [getattr(module, name) for name in names]
    parts += map(entry, names, values)
    for name in page.get("returned", ()):
        cls = class_known_to(values, name)
        values.append(cls)
        parts += [directive("currentmodule", cls.__module__), class_entry(cls)]
    return "".join(parts)


def make_reference(app: Sphinx) -> None:
    pages = {f"{name}.rst": reference_page(page) for name, page in CONTENTS["pages"].items()}
    pages["index.rst"] = INDEX + indent("\n".join(CONTENTS["pages"]), "   ") + "\n"
    write_pages(DOCS / "reference", {name: text.encode() for name, text in pages.items()})


def escape_bars(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """In a formula, |x| is an absolute value and not a substitution of reStructuredText."""
    in_doctest = False
    for number, line in enumerate(lines):
        in_doctest = ">>>" in line or (in_doctest and bool(line.strip()))
        if not in_doctest:
            lines[number] = re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line)


def keep_colon(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Napoleon takes what precedes the first colon of a property for its type, so add a colon."""
    if kind == "property" and lines:
        lines[0] = f": {lines[0]}"


def link_to_reference(app: Sphinx, document: nodes.document) -> None:
    """Turn code such as `fh.Material` in the guides into a link, which plain Markdown lacks."""
    for code in list(document.findall(nodes.literal)):
        name = re.fullmatch(r"fh(\.[A-Za-z][\w.]*)", code.astext())
        if name and not isinstance(code.parent, nodes.reference | addnodes.pending_xref):
            link = addnodes.pending_xref(
                refdomain="py", reftype="obj", reftarget=f"femheat{name[1]}", refwarn=True
            )
            code.replace_self(link)
            link.append(code)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", make_reference)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("autodoc-process-docstring", keep_colon, priority=BEFORE_NAPOLEON)
    app.connect("doctree-read", link_to_reference)
    return {"parallel_read_safe": True}
