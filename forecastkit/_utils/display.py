"""How results print: labelled rows, as aligned text and as a card in Jupyter."""

import html
import textwrap
from collections.abc import Iterable, Sequence

Rows = Sequence[tuple[str, str]]

_WIDTH = 100
# Colours are inherited or translucent, so that the card suits light and dark themes.
_CARD = "border:1px solid #8884;border-radius:6px;padding:10px 14px;max-width:56em;line-height:1.45"
_GRID = "display:grid;grid-template-columns:max-content 1fr;gap:4px 18px;margin-top:6px"
# These classes stop MathJax from typesetting a name such as "$x_$".
_NO_MATH = "tex2jax_ignore mathjax_ignore"


class Printable:
    """A result that describes itself in labelled rows."""

    def _title(self) -> str:
        return type(self).__name__

    def _rows(self) -> Rows:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{self._title()}\n{as_text(self._rows())}"

    def _repr_html_(self) -> str:
        return as_card(self._title(), self._rows())


class Summary(str):
    """Text that shows as a card in Jupyter."""

    _card = ""

    @classmethod
    def of(cls, title: str, rows: Rows) -> "Summary":
        """The title is on the card only."""
        summary = cls(as_text(rows))
        summary._card = as_card(title, rows)
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._card


def as_text(rows: Rows) -> str:
    """Rows as two aligned columns, the second one wrapped."""
    indent = max((len(label) for label, _ in rows), default=0) + 2
    lines = []
    for label, text in rows:
        wrapped = [
            line
            for paragraph in text.splitlines()
            for line in textwrap.wrap(
                paragraph,
                _WIDTH - indent,
                subsequent_indent="  " if paragraph.startswith("- ") else "",
                break_on_hyphens=False,
            )
        ]
        lines.append(label.ljust(indent) + ("\n" + " " * indent).join(wrapped))
    return "\n".join(lines)


def as_card(title: str, rows: Rows) -> str:
    """Rows as HTML, with all text escaped."""
    cells = "".join(
        f'<b>{html.escape(label)}</b><span style="white-space:pre-wrap">{html.escape(text)}</span>'
        for label, text in rows
    )
    return (
        f'<div class="{_NO_MATH}" style="{_CARD}">'
        f'<b style="font-size:1.1em">{html.escape(title)}</b>'
        f'<div style="{_GRID}">{cells}</div></div>'
    )


def count(n: int, noun: str) -> str:
    """A number with its noun: ``"1 month"``, ``"3 months"``."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listing(items: Iterable[object], limit: int = 5) -> str:
    """``"a, b and c"``, cut short after ``limit`` items."""
    words = [str(item) for item in items]
    if len(words) > limit:
        words[limit:] = [f"{len(words) - limit:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def p_value(p: float) -> str:
    """``"p = 0.23"``, ``"p = 0.004"`` or ``"p < 0.001"``."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.1 else 2}f}"


def figure(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, as people write it: ``"1,250,000"``, ``"0.25"``."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1e5 <= abs(rounded) < 1e15 else f"{rounded:,.6g}"


def compact(value: float, digits: int = 3) -> str:
    """A number in few characters: ``"1.53M"``, ``"25k"``, ``"8,400"``."""
    rounded = float(f"{value:.{digits}g}")
    for size, mark in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(rounded) < 1e15:
            return f"{rounded / size:.{digits}g}{mark}"
    return f"{value:,.0f}" if 100 <= abs(rounded) < 1e4 else f"{rounded + 0.0:.{digits}g}"
