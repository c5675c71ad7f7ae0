"""A report as one HTML page that needs no other file, no script and no network."""

import base64
import html
import io
from collections.abc import Iterator, Sequence

from cgfort._reports.escape import one_line
from cgfort._reports.latex_text import MATH_ACCENTS
from cgfort._reports.mathematics import SYMBOLS, TOKEN, parts_of
from cgfort._reports.table import Block, Cell, Marked, Picture, Section, Table, Terms, is_best, shown

# The tints are of Okabe and Ito's colours. A cell's text always says what its colour does.
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 2em auto; padding: 0 1em;
  max-width: 76em; overflow-wrap: break-word; }
h1 { font-size: 1.6em; } h2 { margin-top: 2em; border-bottom: 1px solid #bbb; }
h3 { font-size: 1em; margin: 1.8em 0 .4em; }
p, dl { max-width: 52em; } .note { font-size: .87em; color: #444; margin: .3em 0; } nav a { margin-right: 1em; }
dl { display: grid; grid-template-columns: max-content auto; gap: .25em .8em; } dd { margin: 0; }
dt { font-weight: 600; padding: 0 .4em; align-self: start; }
.scroll { overflow-x: auto; margin-bottom: .6em; }
table { border-collapse: collapse; font-size: .93em; font-variant-numeric: tabular-nums; border-block: 1px solid #333; }
th, td { padding: .12em .55em; text-align: left; } .number { text-align: right; white-space: nowrap; }
.key { white-space: nowrap; } .key:first-child { position: sticky; left: 0; background: #fff; }
.group { text-align: center; border-bottom: 1px solid #999; } .first { border-left: .7em solid #fff; }
thead { border-bottom: 1px solid #333; } tfoot { border-top: 1px solid #333; }
tbody tr:hover td { filter: brightness(.94); }
.exact, .best, .starred { background: #c4ebdd; } .explained { background: #cfe7f8; }
.differs { background: #fcebc3; } .impossible, .failed { background: #f6c9b4; }
img { max-width: 100%; margin: 1em 1em 0 0; }
@media print { .scroll { overflow: visible; } td, dt { print-color-adjust: exact; } }
"""
_UPRIGHT = ("mathrm", "text", "textrm", "mbox", "operatorname", "mathsf", "mathtt")
_ACCENTS = {name: mark for mark, name in MATH_ACCENTS.items()}
_SILENT = ("left", "right", "rm", "mathit", "mathcal", "mathbb", "displaystyle", "!")


def as_html(blocks: Sequence[Block]) -> str:
    """The first Section is the page's title."""
    sections = [block for block in blocks if isinstance(block, Section)]
    title, *others = sections or [Section("cgfort")]
    links = " ".join(f'<a href="#part-{at}">{_text(each.title)}</a>' for at, each in enumerate(others, start=1))
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        '<head>\n<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{html.escape(one_line(title.title))}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{_text(title.title)}</h1>",
        *([f"<nav>{links}</nav>"] if len(others) > 2 else []),
    ]
    for block in blocks:
        if isinstance(block, Table):
            lines += _table(block)
        elif isinstance(block, Section) and block is not title:
            lines.append(f'<h2 id="part-{sections.index(block)}">{_text(block.title)}</h2>')
        elif isinstance(block, Terms):
            terms = (f'<dt class="{word}">{word}</dt><dd>{_text(text)}</dd>' for word, text in block.meanings.items())
            lines += ["<dl>", *terms, "</dl>"]
        elif isinstance(block, Picture):
            lines.append(_picture(block))
        elif isinstance(block, str):
            lines.append(f"<p>{_text(block)}</p>")
    # In ASCII, the page survives a redirection in any locale.
    return "\n".join([*lines, "</body>", "</html>", ""]).encode("ascii", "xmlcharrefreplace").decode()


def _table(table: Table) -> Iterator[str]:
    spans, numeric = table.spans(), table.numeric_columns()
    firsts = {span.columns[0] for span in spans if span.name}

    def element(tag: str, index: int, cell: Cell) -> str:
        kinds = ["number"] * numeric[index] + ["key"] * (index < table.keys) + ["first"] * (index in firsts)
        text = f"<b>{shown(cell, _text)}</b>" if is_best(cell) else shown(cell, _text)
        if isinstance(cell, Marked):
            return _element(tag, text, {"class": " ".join([*kinds, cell.kind]), "title": cell.remark})
        return _element(tag, text, {"class": " ".join(kinds)})

    def row(tag: str, cells: Sequence[Cell]) -> str:
        return "<tr>" + "".join(element(tag, index, cell) for index, cell in enumerate(cells)) + "</tr>"

    if table.title:
        yield _element("h3", _text(table.title), {})
    yield _element("div", None, {"class": "scroll", "id": table.label}) + "<table>\n<thead>"
    if table.groups:
        groups = (
            _element("th", _text(name), {"class": "group first" if name else "", "colspan": str(len(columns))})
            for name, columns in spans
        )
        yield f"<tr>{''.join(groups)}</tr>"
    yield from [row("th", table.header), "</thead>\n<tbody>", *(row("td", cells) for cells in table.rows), "</tbody>"]
    if table.footer:
        yield from ["<tfoot>", *(row("td", cells) for cells in table.footer), "</tfoot>"]
    yield "</table></div>"
    yield from (f'<p class="note">{_text(note)}</p>' for note in table.notes)


def _element(tag: str, content: str | None, attributes: dict[str, str]) -> str:
    """With no content, the opening tag alone."""
    given = "".join(f' {name}="{html.escape(one_line(value))}"' for name, value in attributes.items() if value)
    return f"<{tag}{given}>" + ("" if content is None else f"{content}</{tag}>")


def _picture(picture: Picture) -> str:
    drawing = io.BytesIO()
    picture.figure.savefig(drawing, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
    return _element("img", None, {"alt": picture.description, "src": source})


def _text(text: str) -> str:
    return "".join(
        _formula(iter(TOKEN.findall(part.text))) if part.is_math else html.escape(one_line(part.text))
        for part in parts_of(text)
    )


def _formula(tokens: Iterator[str], upright: bool = False) -> str:
    """The mathematics of a label: symbols, scripts, accents and fractions. It reads up to a closing brace."""
    atoms = []
    while (token := next(tokens, "}")) != "}":
        atoms.append(_atom(token, tokens, upright))
    return "".join(atoms)


def _atom(token: str, tokens: Iterator[str], upright: bool) -> str:
    def argument(upright: bool = upright) -> str:
        return _atom(next((token for token in tokens if token != " "), ""), tokens, upright)

    name = token[1:] if token.startswith("\\") else None
    if token == "{":
        return _formula(tokens, upright)
    if token in ("_", "^"):
        return _element("sub" if token == "_" else "sup", argument(), {})
    if name in _UPRIGHT:
        return argument(upright=True)
    if name in ("mathbf", "boldsymbol"):
        return _element("b", argument(name == "mathbf"), {})
    if name in _ACCENTS:
        base = argument()
        return base.replace("</i>", _ACCENTS[name] + "</i>", 1) if "</i>" in base else base + _ACCENTS[name]
    if name == "frac":
        return f"({argument()})/({argument()})"
    if name == "sqrt":
        return f"\N{SQUARE ROOT}({argument()})"
    if name in _SILENT:
        return ""
    symbol = {"-": "\N{MINUS SIGN}", r"\,": " ", r"\;": " "}.get(token) or (
        token if name is None else SYMBOLS.get(name, name)
    )
    return f"<i>{symbol}</i>" if len(symbol) == 1 and symbol.isalpha() and not upright else html.escape(symbol)
