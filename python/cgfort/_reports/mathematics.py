"""Text that holds mathematics because the user said so, and the symbols that every format must agree on."""

import re
from typing import NamedTuple

from cgfort._inputs.checks import describe

# Only commands that LaTeX has without a package
_NAMED = """
α alpha β beta γ gamma δ delta ϵ epsilon ε varepsilon ζ zeta η eta θ theta ϑ vartheta ι iota κ kappa λ lambda μ mu
ν nu ξ xi π pi ϖ varpi ρ rho ϱ varrho σ sigma ς varsigma τ tau υ upsilon ϕ phi φ varphi χ chi ψ psi ω omega
Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega
≤ leq ≥ geq ≠ neq ≈ approx ≡ equiv ∼ sim ≃ simeq ≪ ll ≫ gg ∝ propto ± pm ∓ mp × times ÷ div · cdot ∗ ast ⋆ star
∘ circ • bullet † dagger ‡ ddagger ⊕ oplus ⊗ otimes ⊤ top ⊥ perp ∞ infty ∂ partial ∇ nabla √ surd ∑ sum ∏ prod ∫ int
∈ in ∉ notin ⊂ subset ∪ cup ∩ cap ∅ emptyset ∀ forall ∃ exists ¬ neg ∧ wedge ∨ vee ‖ Vert ⟨ langle ⟩ rangle ℓ ell
→ rightarrow ← leftarrow ↔ leftrightarrow ⇒ Rightarrow ⇔ Leftrightarrow ↑ uparrow ↓ downarrow … ldots ⋯ cdots
""".split()  # noqa: RUF001, SIM905
COMMANDS = dict(zip(_NAMED[::2], _NAMED[1::2], strict=True))
SYMBOLS = {name: symbol for symbol, name in COMMANDS.items()} | {"le": "≤", "ge": "≥", "ne": "≠", "to": "→", "|": "‖"}

TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", flags=re.DOTALL)


class Part(NamedTuple):
    text: str
    is_math: bool = False


class Rich(str):
    """A string, with other `parts` to show in its place where a format can set mathematics."""

    parts: tuple[Part, ...]


def parts_of(text: str) -> tuple[Part, ...]:
    return text.parts if isinstance(text, Rich) else (Part(text),)


def _rich(plain: str, parts: list[Part]) -> Rich:
    text = Rich(plain)
    text.parts = tuple(part for part in parts if part.text)
    return text


def joined(*texts: str) -> str:
    """As "".join, which would lose the mathematics."""
    if not any(isinstance(text, Rich) for text in texts):
        return "".join(texts)
    return _rich("".join(texts), [part for text in texts for part in parts_of(text)])


def with_math(plain: str, source: str) -> str:
    """`plain`, to be shown as `source`, in which dollars enclose mathematics."""
    pieces = re.split(r"(?<!\\)\$", source)
    if len(pieces) % 2 == 0:
        raise ValueError(f"{describe(source)} opens mathematics with $ and does not close it")
    for formula in pieces[1::2]:
        _check_formula(formula, source)
    parts = [Part(piece, True) if at % 2 else Part(piece.replace(r"\$", "$")) for at, piece in enumerate(pieces)]
    return _rich(plain, parts)


def _check_formula(formula: str, source: str) -> None:
    """The slips that would derail the rest of a document, or be puzzling there."""
    if re.search(r"[\x00-\x1f]", formula):
        raise ValueError(rf'{describe(source)} holds a control character; write a raw string, as in r"$\beta$"')
    depth = 0
    for token in TOKEN.findall(formula):
        depth += (token == "{") - (token == "}")
        if token in ("%", "#", "&", "\\", "\\\\"):
            raise ValueError(f"the mathematics in {describe(source)} must not hold a bare {token}")
        if depth < 0:
            break
    if depth:
        raise ValueError(f"the braces in {describe(source)} do not match")
