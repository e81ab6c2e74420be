"""Sphinx's settings for the manual, which `python dev.py docs` builds. It needs no network."""

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.util import logging

from seabird.present.colouring.lexer import ModelLexer
from seabird.version import VERSION

project = "SeaBird"
release = VERSION
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath", "deflist"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # it would turn the dashes of an option into one

html_theme = "furo"
html_title = f"SeaBird {VERSION}"
html_static_path = ["style"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False


def write_mathml(translator, node):
    """Browsers draw MathML themselves, so the pages need no script for their mathematics."""
    is_block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if is_block else "inline")
    if "\\" in markup:  # the converter copies a command that it does not know
        logging.getLogger(__name__).warning("cannot draw: %s", node.astext(), location=node)
    translator.body.append(f'<div class="math">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_lexer("sbm", ModelLexer)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
