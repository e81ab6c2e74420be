"""A report as a Word document, with Word's own headings, captions, tables and page numbers."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Mm, Pt, RGBColor

from seabird.present.colouring.lexer import coloured
from seabird.present.figures.export import figure_bytes
from seabird.present.report.document import Document, Drawn, Heading, Lead, Listing, Notice, Part
from seabird.present.report.formats.grid import CellGrid, grid_of
from seabird.results.table import Table
from seabird.version import VERSION

_MOST_ROWS = 2000
_DOTS_AN_INCH = 200
_WIDTH, _HIGHEST = 7.0, 8.0  # inches, of the text and of a figure
_LETTER, _PADDING = 0.064, 0.13  # inches, in a table
_BOLD, _LONGEST_WORD = 1.25, 20  # letters; a longer word may be broken
_TWIPS_AN_INCH = 1440
_FONT, _BLUE = "Calibri", "00629A"
_COLOURS = {
    **{"block": _BLUE, "key": "7A3E9D", "function": "006B5F"},
    **{"number": "A8400A", "text": "3D6B0C", "comment": "5F6B75"},
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render(document: Document) -> bytes:
    writer = _WordWriter(document)
    stream = io.BytesIO()
    writer.write().save(stream)
    return stream.getvalue()


class _WordWriter:
    def __init__(self, document: Document) -> None:
        self._document, self._word = document, _blank()

    def write(self) -> Any:
        document, word = self._document, self._word
        word.core_properties.title = _clean(document.title)[:255]
        self._paragraph(document.title, "Title")
        self._paragraph(document.subtitle, "Subtitle")
        if document.alarm:
            self._paragraph(document.alarm, "Alarm")
        for index, section in enumerate(document.sections):
            heading = self._paragraph(section.title, "Heading 1")
            if index == 1:
                heading.paragraph_format.page_break_before = True
            for part in section.shown:
                self._add(part)
        if document.appendix:
            self._paragraph("Appendix", "Heading 1").paragraph_format.page_break_before = True
        for section in document.appendix:
            for part in (Heading(section.title), *section.folded):
                self._add(part)
        return word

    def _paragraph(self, text: str, style: str = "Normal") -> Any:
        return self._word.add_paragraph(_clean(text), style)

    def _add(self, part: Part) -> None:
        match part:
            case str():
                self._paragraph(part)
            case Heading(text):
                self._paragraph(text, "Heading 2")
            case Lead(opening, rest):
                paragraph = self._paragraph("")
                paragraph.add_run(_clean(opening), "Strong")
                paragraph.add_run(_clean(f" {rest}"))
            case Notice(title, items):
                if title:
                    self._paragraph(title, "Heading 2")
                for item in items:
                    self._paragraph(re.sub(r"\n *\^+(?=\n|$)", "", item), "Doubt")
            case Listing():
                self._listing(part)
            case Drawn():
                self._figure(part)
            case Table():
                self._table(part)

    def _listing(self, listing: Listing) -> None:
        self._paragraph(listing.title, "Heading 2")
        text = re.sub(r"\r+\n?", "\n", listing.text).rstrip("\n")
        paragraph = self._paragraph("", "Code")
        for role, piece in coloured(text) if listing.is_model else [("", text)]:
            for index, line in enumerate(piece.split("\n")):
                if index:
                    paragraph = self._paragraph("", "Code")
                run = paragraph.add_run(_clean(line))
                if role:
                    run.font.color.rgb = RGBColor.from_string(_COLOURS[role])

    def _caption(self, kind: str, part: Drawn | Table, text: str) -> Any:
        paragraph = self._paragraph(f"{kind} ", "Caption")
        _add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(self._document.number(part)))
        paragraph.add_run(_clean(f". {text}"))
        return paragraph

    def _figure(self, each: Drawn) -> None:
        width, height = each.figure.get_size_inches()
        scale = min(0.9, _WIDTH / width, _HIGHEST / height)
        png = io.BytesIO(figure_bytes(each.figure, "png", _DOTS_AN_INCH))
        picture = self._paragraph("", "Figure").add_run().add_picture(png, Inches(width * scale))
        picture._inline.docPr.set("descr", _clean(each.plot.caption))
        self._caption("Figure", each, each.plot.caption)

    def _table(self, table: Table) -> None:
        grid = grid_of(table, self._document.labels, _MOST_ROWS)
        self._caption("Table", table, table.title).paragraph_format.keep_with_next = True
        made = self._word.add_table(0, len(grid.headings), "Results")
        made.autofit = False
        widths = _widths(grid)
        for column, width in zip(made.columns, widths, strict=True):
            column.width = Inches(width)
        rows = [grid.headings, *([entry.text for entry in row] for row in grid.rows)]
        for index, row in enumerate(rows):
            together = index < len(rows) - 1 and (index < 2 or len(rows) < 15)
            made._tbl.append(_row(row, grid.numeric, widths, index == 0, together))
        if len(table) > len(grid.rows):
            self._paragraph(f"These are the first {len(grid.rows)} of {len(table)} rows.")
        else:
            self._paragraph("", "After Table")


def _widths(grid: CellGrid) -> list[float]:
    """Each column's width in inches. Where the page is too narrow, the widest give way."""
    wanted, least = [], []
    for index, heading in enumerate(grid.headings):
        texts = [row[index].text for row in grid.rows]
        longest_word = max(len(word) for text in texts for word in [*text.split(), ""])
        bold = _BOLD * max(map(len, [*heading.split(), "", "..."]))
        least.append(_PADDING + _LETTER * min(max(longest_word, bold), _LONGEST_WORD))
        wanted.append(_PADDING + _LETTER * max(*map(len, texts), bold, _BOLD * len(heading) / 2))
    widths, widest = wanted, _WIDTH
    while sum(widths) > _WIDTH and widest > _PADDING:
        widest *= 0.97
        widths = [max(min(each, widest), low) for each, low in zip(wanted, least, strict=True)]
    stretch = min(_WIDTH / sum(widths), 1.3)
    return [each * stretch for each in widths]


def _row(
    texts: Sequence[str],
    numeric: Sequence[bool],
    widths: Sequence[float],
    is_header: bool,
    keep_with_next: bool,
) -> Any:
    """A row as XML, since filling python-docx's cells one by one is slow in a long table."""
    cells = "".join(
        f'<w:tc><w:tcPr><w:tcW w:w="{round(width * _TWIPS_AN_INCH)}" w:type="dxa"/></w:tcPr>'
        f'<w:p><w:pPr><w:pStyle w:val="TableText"/>{"<w:keepNext/>" if keep_with_next else ""}'
        f'<w:jc w:val="{"right" if is_number else "left"}"/></w:pPr>'
        f"<w:r>{'<w:rPr><w:b/></w:rPr>' if is_header else ''}"
        f'<w:t xml:space="preserve">{escape(_clean(text))}</w:t></w:r></w:p></w:tc>'
        for text, is_number, width in zip(texts, numeric, widths, strict=True)
    )
    repeated = "<w:tblHeader/>" if is_header else ""
    return parse_xml(
        f"<w:tr {nsdecls('w')}><w:trPr><w:cantSplit/>{repeated}</w:trPr>{cells}</w:tr>"
    )


def _blank() -> Any:
    """An A4 document with our styles, and page numbers."""
    word = docx.Document()
    about = word.core_properties
    about.author, about.comments = "", f"Made by SeaBird {VERSION}"
    [page] = word.sections
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(16)
    page.top_margin, page.bottom_margin, page.footer_distance = Mm(13), Mm(16), Mm(8)
    _add_styles(word.styles)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer.add_run("Page ")
    _add_field(footer, "PAGE", "1")
    footer.add_run(" of ")
    _add_field(footer, "NUMPAGES", "1")
    return word


def _add_styles(styles: Any) -> None:
    for name in ("Alarm", "Code", "Figure", "Table Text", "After Table", "Doubt"):
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style = styles["List Bullet" if name == "Doubt" else "Normal"]
    for name, size, before, after, colour in (
        ("Normal", 9.5, 0, 3, ""),
        ("Title", 18, 0, 2, "1C2329"),
        ("Subtitle", 9.5, 0, 0, "55616B"),
        ("Heading 1", 13, 8, 2, "1C2329"),
        ("Heading 2", 10.5, 5, 1, _BLUE),
        ("Caption", 8.5, 2, 3, "55616B"),
        ("Footer", 8, 0, 0, "55616B"),
        ("Alarm", 12, 4, 4, "A8400A"),
        ("Code", 8, 0, 0, ""),
        ("Table Text", 8, 0.5, 0.5, ""),
        ("After Table", 3, 0, 0, ""),
        ("Doubt", 8.5, 0, 1, ""),
    ):
        font, spacing = styles[name].font, styles[name].paragraph_format
        font.name, font.size = "Consolas" if name == "Code" else _FONT, Pt(size)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
        if colour:
            font.color.rgb = RGBColor.from_string(colour)
    styles["Alarm"].font.bold, styles["Caption"].font.bold = True, False
    styles["Figure"].paragraph_format.keep_with_next = True
    rule = '<w:{} w:val="single" w:sz="{}" w:color="{}"/>'
    styles.element.append(
        parse_xml(
            f'<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="Results">'
            '<w:name w:val="Results"/><w:basedOn w:val="TableNormal"/><w:tblPr><w:tblBorders>'
            + "".join(rule.format(side, 8, "1C2329") for side in ("top", "bottom"))
            + rule.format("insideH", 2, "D9DFE4")
            + "</w:tblBorders><w:tblCellMar>"
            + "".join(f'<w:{side} w:w="60" w:type="dxa"/>' for side in ("left", "right"))
            + "</w:tblCellMar></w:tblPr></w:style>"
        )
    )


def _add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """A number that Word keeps up to date."""
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)
