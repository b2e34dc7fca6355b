"""The settings of Sphinx. `launch/docs` copies the pages to a build folder, and `pages.py` adds the generated ones."""

import re

import matplotlib

import parbic

project, version, author = "parbic", parbic.__version__, "the parbic developers"
copyright = author
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["scripts", "site", "notebooks"]
myst_enable_extensions = ["colon_fence", "deflist", "dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_rtype = False
# Lists, rather than an entry for each field, keep a class on one screen.
napoleon_custom_sections = [("Attributes", "params_style")]
copybutton_exclude = ".linenos, .gp, .go"

sphinx_gallery_conf = {
    "examples_dirs": "scripts",
    "gallery_dirs": "gallery",
    "filename_pattern": ".",
    "download_all_examples": False,
    "notebook_extensions": set(),
    "write_computation_times": False,
    "show_signature": False,
    "abort_on_example_error": True,
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "reset_modules": (),
}
# As `Result.save` does, so that no label is cut off.
matplotlib.rcParams["savefig.bbox"] = "tight"

html_theme, html_title = "furo", "parbic"
html_static_path, html_css_files = ["static"], ["parbic.css"]
html_show_sourcelink = html_copy_source = False


def _plain_bars(app, what, name, obj, options, lines):
    """In a docstring |u| is a modulus, and not one of reStructuredText's substitutions."""
    lines[:] = [line if line.lstrip().startswith((">>>", "...")) else re.sub(r"\|", r"\\|", line) for line in lines]


def _skip_internal(app, what, name, obj, skip, options):
    return True if re.search(r"\bInternal\b", obj.__doc__ or "") else None


def _whole_flags(app, page, template, context, doctree):
    """A browser would break a line after the hyphens of a flag."""
    if "body" in context:
        context["body"] = re.sub(r"<(pre|code)\b.*?</\1>", _with_marked_flags, context["body"], flags=re.DOTALL)


def _with_marked_flags(block):
    return re.sub(r"(?<=[> ])--[a-z][a-z-]*", r'<span class="flag">\g<0></span>', block[0])


def setup(app):
    app.connect("html-page-context", _whole_flags)
    app.connect("autodoc-process-docstring", _plain_bars)
    app.connect("autodoc-skip-member", _skip_internal)
