"""Mathematics as MathML, which a browser sets with no script and no download."""

from html import escape

from gsa.report.maths.tree import Node, parse

_ACCENTS = {"\u0302": "^", "\u0303": "~", "\u0304": "¯", "\u0307": "˙", "\u0308": "¨", "\u20d7": "→"}


def mathml(latex: str) -> str:
    return f'<math displaystyle="true">{_element(parse(latex))}</math>'


def _element(node: Node) -> str:
    text = escape(node.text).replace(" ", "\xa0")
    inner = [_element(child) for child in node.children]
    match node.kind:
        case "italic":
            return f'<mtext class="italic">{text}</mtext>'  # <mi> needs a mathematical font, which many machines lack
        case "upright" | "function" | "space":
            return f"<mtext>{text}</mtext>"
        case "number":
            return f"<mn>{text}</mn>"
        case "operator":
            return f'<mo form="infix">{text}</mo>'
        case "sign":
            return f'<mo stretchy="false">{text}</mo>'
        case "fraction":
            return f"<mfrac>{''.join(inner)}</mfrac>"
        case "root":
            return f"<msqrt>{inner[0]}</msqrt>" if node.children[1].empty else f"<mroot>{''.join(inner)}</mroot>"
        case "script":
            return f"<msubsup>{''.join(inner)}</msubsup>"
        case "accent":
            return f'<mover accent="true">{inner[0]}<mo>{_ACCENTS[node.text]}</mo></mover>'
        case "fence":
            stretch = "" if "<mfrac>" in inner[1] or "<mtable>" in inner[1] else ' stretchy="false"'
            opening, _, closing = (f"<mo{stretch}>{escape(child.text)}</mo>" for child in node.children)
            return f"<mrow>{opening}{inner[1]}{closing}</mrow>"
        case "array":
            rows = ("".join(f"<mtd>{_element(cell)}</mtd>" for cell in row.children) for row in node.children)
            return f"<mtable>{''.join(f'<mtr>{row}</mtr>' for row in rows)}</mtable>"
    return f"<mrow>{''.join(inner)}</mrow>"
