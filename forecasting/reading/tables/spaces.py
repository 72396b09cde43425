"""Columns that only spaces keep apart."""

import re

from ..text.cells import WORDS, is_comment, kind_of


def spaces_to_tabs(text: bytes, lines: list[str]) -> bytes:
    """A date and its time stay one cell where the header has only one name for them."""
    rows = [line.split() for line in lines if line.strip() and not is_comment(line)]
    names = [row for row in rows if all(kind_of(cell) == WORDS for cell in row)]
    width = max((len(row) for row in rows[-12:] if row[0][0].isdigit()), default=0) or len(rows[-1])
    aligned = all("  " in line.strip() for line in lines[-12:] if line.endswith("\n"))
    text = re.sub(rb"(?m)^ +| +$", b"", _blanks_marked(text) if aligned else text)
    if aligned and names and len(names[-1]) > width:
        return re.sub(rb"  +", b"\t", text)
    text = re.sub(rb'("[^"\n]*")| +', lambda match: match[1] or b"\t", text)
    if names and len(names[-1]) < width:
        text = re.sub(rb"(?<=\d)\t(?=\d\d?:\d\d)", b" ", text)
    return text


def _blanks_marked(text: bytes) -> bytes:
    """A dash for each blank cell, under the fullest row's, so that later ones keep their places."""
    lines = text.split(b"\n")
    dated = [n for n, line in enumerate(lines) if re.match(rb" *\d", line)]
    widths = [len(lines[n].split()) for n in dated]
    if not (most := max(widths, default=0)):
        return text
    spans = [cell.span() for cell in re.finditer(rb"\S+", lines[dated[widths.index(most)]])]
    for n in (n for n, width in zip(dated, widths, strict=True) if width < most):
        for begin, end in spans[1:]:
            if len(lines[n].rstrip()) > end and lines[n][begin - 1 : end + 1].isspace():
                lines[n] = lines[n][:begin] + b"-" + lines[n][begin + 1 :]
    return b"\n".join(lines)
