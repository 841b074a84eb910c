"""Sphinx settings. Nothing here needs the network."""

import sys
from pathlib import Path

import bayessurv

sys.path.insert(0, str(Path(__file__).parent))

project = "bayessurv"
release = bayessurv.__version__
extensions = ["sphinx.ext.autodoc", "numpydoc", "matplotlib.sphinxext.plot_directive", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build"]
default_role = "literal"

html_theme = "alabaster"
html_theme_options = {"description": "Bayesian nonparametric survival models", "page_width": "1100px"}
html_show_copyright = False
html_sidebars = {"**": ["about.html", "navigation.html", "searchbox.html"]}

autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_formats = [("png", 100)]
plot_html_show_formats = plot_html_show_source_link = False
plot_pre_code = "from prior_draws import *"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"^(?!.*batch_selection)",  # that one is only shown
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "capture_repr": (),
    "write_computation_times": False,
}
