"""Long formulas cut into pieces between which a line may break.

Neither TeX nor a browser breaks inside a fraction or between brackets that stretch. Where one of those is too wide, it
is rewritten on the line: a/b for a fraction, and brackets of a fixed size.
"""

from gsa.report.maths.tree import Node, parse

_SCRIPT_SIZE = 0.75
_LETTERS_A_PIECE = 12


def width(node: Node) -> float:
    """An upper estimate, in ems."""
    widths = [width(child) for child in node.children]
    match node.kind:
        case "fraction":
            return max(widths) + 0.3
        case "script":
            return widths[0] + _SCRIPT_SIZE * max(widths[1:]) + 0.1
        case "array":
            columns = range(max(len(row.children) for row in node.children))
            return sum(1 + max(width(row.children[at]) for row in node.children if row.children[at:]) for at in columns)
        case "fence" | "root":
            return sum(widths) + 1
        case "operator":
            return 1.3
    return sum(widths) + sum(0.95 if letter in "mwMW" else 0.8 if letter.isupper() else 0.56 for letter in node.text)


def pieces(latex: str, widest: float) -> list[str]:
    """The formula in pieces of LaTeX, each no wider than `widest` ems and, where it can be, starting at an operator."""
    found: list[str] = []
    room, after_operator = 0.0, True
    for node in _narrowed(parse(latex), widest):
        needed = width(node)
        if not found or needed > room or (node.kind == "operator" and not after_operator):
            found.append("")
            room = widest
        found[-1] += node.source + " "
        room -= needed
        after_operator = node.kind == "operator" or node.source.startswith(r"\bigl")
    return found


def _sign(source: str) -> Node:
    return Node("sign", "(", source=source)


def _bracketed(node: Node, widest: float) -> list[Node]:
    inside = _narrowed(node, widest, opened=True)
    return inside if len(inside) == 1 else [_sign(r"\bigl("), *inside, _sign(r"\bigr)")]


def _narrowed(node: Node, widest: float, opened: bool = False) -> list[Node]:
    if node.kind == "row" and (opened or not node.source.startswith(("{", "\\math")) or width(node) > widest - 2):
        if node.source.startswith("\\math"):
            return _spelt(node) if width(node) > widest - 2 else [node]
        return [piece for child in node.children for piece in _narrowed(child, widest)]
    if width(node) <= widest - 2:
        return [node]
    match node.kind, node.children:
        case "fence", (opening, body, closing):
            left = [_sign(rf"\bigl{opening.source}")] if opening.text else []
            right = [_sign(rf"\bigr{closing.source}" if closing.text else r"\bigr\}")]
            return [
                *left,
                *_narrowed(body, widest, opened=True),
                *(right if closing.text or opening.text == "{" else []),
            ]
        case "fraction", (numerator, denominator):
            quotient = [*_bracketed(numerator, widest), _sign(r"\big/"), *_bracketed(denominator, widest)]
            return [_sign(r"\bigl["), *quotient, _sign(r"\bigr]")]
        case "root", (body, degree):
            return [
                _sign(r"\bigl("),
                *_narrowed(body, widest, opened=True),
                _sign(rf"\bigr)^{{1/{degree.source or 2}}}"),
            ]
        case "script", (base, below, above):
            return _scripted(base, below, above, widest)
        case "array", rows:
            cells = [(cell, cell is row.children[-1]) for row in rows for cell in row.children]
            ended = [[*_narrowed(cell, widest, True), _sign(r";\quad" if last else r"\quad")] for cell, last in cells]
            return [piece for cell in ended for piece in cell][:-1]
    return _spelt(node)


def _scripted(base: Node, below: Node, above: Node, widest: float) -> list[Node]:
    found = _narrowed(base, widest) or [_sign("{}")]
    for script, position in ((below, "_"), (above, "^")):
        if script.empty:
            continue
        if width(script) * _SCRIPT_SIZE < widest / 2:
            last = found.pop()
            found.append(Node("row", children=(last, script), source=f"{{{last.source}}}{position}{script.source}"))
        elif position == "^":
            found += [_sign(r"\uparrow"), *_bracketed(script, widest)]
        else:
            found += [Node("row", children=(part,), source=f"{{}}_{{{part.source}}}") for part in _spelt(script)]
    return found


def _spelt(node: Node) -> list[Node]:
    """A very long name, a few letters at a time."""
    if node.children:
        return [piece for child in node.children for piece in _spelt(child)]
    if node.kind != "upright" or not node.text.isascii():
        return [node]
    chunks = [node.text[at : at + _LETTERS_A_PIECE] for at in range(0, len(node.text), _LETTERS_A_PIECE)]
    escapes = {ord(sign): f"\\{sign}" for sign in "_%&#${} "} | {ord("\\"): r"\backslash "}
    return [Node("upright", chunk, source=rf"\mathrm{{{chunk.translate(escapes)}}}") for chunk in chunks]
