"""Sphinx settings. Building the manual does not need the network."""

import sys
from pathlib import Path

import bayessurv

sys.path.insert(0, str(Path(__file__).parent))

project = "bayessurv"
release = bayessurv.__version__
extensions = [
    "sphinx.ext.autodoc",
    "numpydoc",
    "matplotlib.sphinxext.plot_directive",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]
# analyses.rst groups the examples by kind, so the list that Sphinx-Gallery makes of them is left out.
exclude_patterns = ["_build", "auto_examples/index.rst"]
default_role = "literal"
smartquotes = False  # Values such as "auto" must keep the quotation marks that Python reads.

html_theme = "pydata_sphinx_theme"
html_title = f"bayessurv {release}"
html_theme_options = {"header_links_before_dropdown": 6, "secondary_sidebar_items": ["page-toc"]}
html_sidebars = {"index": []}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False

# The copy button leaves out prompts and printed output, so that what it copies can be run.
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True

autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_formats = [("png", 100)]
plot_html_show_formats = plot_html_show_source_link = False
plot_pre_code = "from prior_draws import *"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "backreferences_dir": "generated",  # The thumbnails in analyses.rst need this folder.
    "filename_pattern": r"^(?!.*batch_selection)",  # The batch script is shown, but not run.
    "reset_modules": ("matplotlib", "gallery_hooks.define_file"),
    "minigallery_sort_order": "gallery_hooks.position_on_page",
    "download_all_examples": False,
    "capture_repr": (),
    "write_computation_times": False,
    "show_signature": False,
}
