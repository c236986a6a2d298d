"""The characters that plain LaTeX's math commands stand for."""

import unicodedata


def _greek(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


def _pairs(text: str) -> dict[str, str]:
    words = text.split()
    return dict(zip(words[::2], words[1::2], strict=True))


_GREEK_NAMES = (
    "alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon chi psi omega "
    "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
LETTERS = {name: _greek(name) for name in _GREEK_NAMES.split()} | _pairs(
    "epsilon ϵ varepsilon ε phi ϕ varphi φ vartheta ϑ varpi ϖ varrho ϱ varsigma ς ell ℓ partial ∂ infty ∞ nabla ∇"
)
# A line may break before these.
OPERATORS = _pairs(
    "cdot ⋅ times × div ÷ pm ± mp ∓ leq ≤ le ≤ geq ≥ ge ≥ neq ≠ ne ≠ approx ≈ sim ∼ equiv ≡ propto ∝ in ∈ "
    "rightarrow → to → leftarrow ← leftrightarrow ↔ Rightarrow ⇒ wedge ∧ land ∧ vee ∨ lor ∨ cup ∪ cap ∩"
)
SIGNS = _pairs(
    "sum ∑ prod ∏ int ∫ prime ′ ast ∗ star ⋆ circ ∘ bullet • dagger † ddagger ‡ neg ¬ ldots … dots … cdots ⋯ "
    "lfloor ⌊ rfloor ⌋ lceil ⌈ rceil ⌉ langle ⟨ rangle ⟩ vert | mid | uparrow ↑ downarrow ↓ surd √ backslash \\"
)
ACCENTS = _pairs(
    "hat \u0302 widehat \u0302 tilde \u0303 widetilde \u0303 bar \u0304 overline \u0304 dot \u0307 ddot \u0308 "
    "vec \u20d7"
)
