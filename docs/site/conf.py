"""The site's settings. Its source is the whole repository, so that links work on both."""

import inspect
from pathlib import Path

import forecastkit

project, version = "forecastkit", forecastkit.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

highlight_language = "text"  # for a block that names no language
myst_heading_anchors = 4
nb_execution_mode = "off"  # the tests run the notebooks, and `make notebooks` keeps their output

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say what each argument may be
napoleon_custom_sections = [("Attributes", "params_style")]
strip_signature_backslash = True  # or names lose their trailing underscores
napoleon_use_rtype = False
add_module_names = False

html_theme = "furo"
html_title = project
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False


def is_skipped(app, what, name, member, skip, options):
    """Only what the library itself defines is listed; and of a model, only its options."""
    function = getattr(member, "fget", getattr(member, "func", member))
    is_foreign = inspect.isroutine(function) and "forecastkit" not in str(
        getattr(function, "__module__", "")
    )
    is_of_a_model = app.env.ref_context.get("py:module") == "forecastkit.models" and name.islower()
    return True if is_foreign or is_of_a_model or name.endswith("_request") else None


def with_contents(app, name, source):
    """The README is the front page, and gets the site's table of contents."""
    if name == root_doc:
        source[0] += "\n" + Path(app.confdir, "contents.md").read_text()


def with_index(app, error):
    """A server looks for the front page under this name."""
    if not error:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, "README.html").read_bytes())


def setup(app):
    """Sphinx calls this."""
    app.connect("source-read", with_contents)
    app.connect("build-finished", with_index)
    app.connect("autodoc-skip-member", is_skipped)
