"""Sphinx's settings for `make docs`. The source folder is the repository, as it is on GitHub."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

project = html_title = "rsqp-bench"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "site_hooks"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build", "runs"]  # spares a walk through thousands of files

# A page that is missing here fails the build.
navigation = {
    "Tutorials": ["docs/tutorial-fit", "docs/tutorial-figure"],
    "Solving": ["docs/library", "docs/sensitivity", "docs/pyomo", "docs/models"],
    "Benchmarking": ["docs/commands", "docs/problems", "docs/reports", "docs/format"],
    "The method": ["docs/method", "docs/variants", "docs/parts", "docs/glossary"],
    "Evidence": ["docs/results", "docs/findings", "docs/rates"],
    "Reference": ["docs/reference", "docs/reference-parts", "docs/reference-commands"],
    "Development": ["docs/architecture", "CONTRIBUTING"],
}

myst_heading_anchors = 6  # GitHub's anchors, at every level
smartquotes = False  # it would turn the -- of a flag into a dash
highlight_language = "none"

default_role = "py:obj"  # `name` in a docstring is code, and a link if the reference has it
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False  # it would spell out NumPy's generic types in full
napoleon_custom_sections = [("Options", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"  # it loads no font or script from another host
html_copy_source = html_show_copyright = html_use_index = False
