"""Values over time, as a SymPy function."""

from typing import Any

import sympy


class Schedule(sympy.Function):
    """Schedule(clock, stepped, time, value, time, value, ...) is flat before its first time and after its last."""

    is_real = True

    @property
    def points(self) -> list[tuple[Any, Any]]:
        return list(zip(self.args[2::2], self.args[3::2], strict=True))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = [rf"{printer._print(time)}\colon {printer._print(value)}" for time, value in self.points]
        if len(shown) > 4:
            shown[2:-1] = [r"\ldots"]
        return rf"\mathrm{{{'steps' if self.args[1] else 'linear'}}}({', '.join(shown)})" + (
            f"^{{{exp}}}" if exp else ""
        )
