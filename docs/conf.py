"""Settings for `make docs`. The source is the repository's root, so one link serves clone and site."""

from sphinx.application import Sphinx

from ceres_sfc import __version__

project = "ceres_sfc"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "notebooks/*.ipynb", "sample_data/README.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 4

nb_execution_mode = "force"
nb_execution_timeout = 300
nb_execution_show_tb = True
nb_ipywidgets_js: dict[str, dict[str, str]] = {}  # the default scripts come from the network

default_role = "literal"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "member-order": "bysource"}
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ceres_sfc {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]


def share_out_notebooks(app: object, environment: object, names: list[str]) -> None:
    """Each of Sphinx's two processes reads a run of neighbouring names, so one would get every notebook."""
    executed = [name for name in names if name.startswith(("notebooks/", "docs/tutorial"))]
    pages = [name for name in names if name not in executed]
    half, middle = len(executed) // 2, len(pages) // 2
    names[:] = executed[:half] + pages[:middle] + executed[half:] + pages[middle:]


def setup(app: Sphinx) -> None:
    app.connect("env-before-read-docs", share_out_notebooks)
