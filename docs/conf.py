"""The settings with which `make docs` builds the site. Neither it nor its pages use the network."""

import sys
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

import femheat

sys.path.insert(0, str(Path(__file__).with_name("_sphinx")))

project = "femheat"
release = femheat.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "gallery", "reference"]

# Headings get the same anchors as on a git host, so one link works in both places.
myst_heading_anchors = 3
# Pygments has no lexer for CSV.
lexers["csv"] = TextLexer()

# Docstrings mark code with single backticks, and give units where annotations would show aliases.
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_numpy_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
# Only dashes are converted, since straight quotes in a docstring mark Python strings.
smartquotes_action = "D"

html_theme = "furo"
html_title = f"femheat {release}"
html_static_path = ["_sphinx/static"]
html_css_files = ["femheat.css"]
html_search_scorer = str(Path(__file__).with_name("_sphinx") / "scorer.js")
html_copy_source = False
html_show_copyright = False
html_theme_options = {"top_of_page_buttons": []}
