"""How Sphinx builds the manual. `make docs` runs it."""

from revenue_index import __version__

project = "revenue-index"
author = project_copyright = "The revenue-index contributors"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["README.md"]  # index.rst includes it
myst_heading_anchors = 4  # the same anchors as on GitHub
default_role = "literal"  # docstrings put names in single backticks, as Markdown does

autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_param = False  # keeps parameters that share a description on one line

html_theme = "furo"
html_title = f"revenue-index {release}"
html_show_sourcelink = False
