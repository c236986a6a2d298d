"""A study.toml as it was typed, with errors that point at its lines."""

import os
import re
import tomllib
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gsa.errors import InputError, suggest
from gsa.study.settings import Section, Settings
from gsa.tabular.text import read_text

NAME = "study.toml"

_SLIPS = {
    "[\xa0\u202f\u200b]": "The line holds a non-breaking space, as pasted text may. Type its spaces again.",
    "^```": "Remove this line, which was copied from a page.",
    "[“”‘’]": 'Use straight quotes ("), not curly ones.',
    r'"[^"]*\\': "In a path, write / in place of \\.",
    r"^[^\"'#=]*[@:][^\"'=]*=": 'Put quotes round a name with @ or : in it, as in "prevalence@20" = ...',
    r"\d\s*%": "Write a share, such as 0.05, in place of a percentage.",
    r"=\s*\d+,\d": "Write numbers with no comma: 0.5, 800_000.",
    r"[=\[,]\s*\.\d": "Put a 0 before the decimal point.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in small letters.",
    r"=\s*c\(": "Write a list in square brackets, as in [5, 10, 20].",
    r"[=\[]\s*[A-Za-z./]": 'Text needs quotes, as in method = "lhs".',
}
_WANTED = {
    "int_type": "must be a whole number, with no quotes",
    "float_type": "must be a number, with no quotes",
    "finite_number": "must be a finite number",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
    "list_type": "must be a list in square brackets",
    "dict_type": "must be a table of name = value",
    "model_type": "must be a table of name = value",
    "too_short": "must have at least {min_length} items",
    "too_long": "must have at most {max_length} items",
    "greater_than": "must be above {gt:,g}",
    "greater_than_equal": "must be at least {ge:,}",
    "less_than_equal": "must be at most {le:,}",
}


@dataclass(frozen=True)
class Document:
    path: Path
    text: str

    @staticmethod
    def at(study: str | Path) -> "Document":
        """`study` is a folder, or the file itself."""
        path = Path(os.path.expanduser(study))
        if path.is_dir():
            if not (path / NAME).exists():
                near = sorted(path.glob(f"*/{NAME}")) + sorted(path.glob("*.toml*"))
                remedy = f"Did you mean {near[0]}?" if near else "Start one with `gsa init`."
                raise InputError(f"{path} holds no {NAME}. {remedy}")
            path /= NAME
        elif path.suffix.lower() != ".toml" and path.with_name(NAME).is_file():
            raise InputError(f"{path} is not a study. Name its folder: {path.parent}.")
        return Document(path, read_text(path).replace("\r\n", "\n").replace("\r", "\n"))

    def settings(self) -> Settings:
        try:
            return Settings.model_validate(tomllib.loads(self.text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(self._syntax_fault(str(error))) from None
        except RecursionError:
            raise InputError(f"{self.path}: this is not TOML. Check that it is the right file.") from None
        except ValidationError as error:
            first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
            raise InputError(self._fault(first)) from None

    def place(self, *keys: object) -> str:
        """The file, the line if it can be told, and the section and key."""
        names = [key for key in keys if isinstance(key, str)]
        lines, line = self.text.split("\n"), None
        for name in names:
            key = re.compile(rf"""^[^#]*?(?<![^\s\[{{,.])["']?{re.escape(name)}["']?\s*[=\].]""")
            line = next((k for k in range(line or 0, len(lines)) if key.search(lines[k])), line)
        where = f"[{names[0]}] {'.'.join(names[1:])}" if len(names) > 1 else "".join(names)
        return ", ".join(filter(None, [str(self.path), "" if line is None else f"line {line + 1}", where]))

    def _syntax_fault(self, message: str) -> str:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message)
        if not found:
            return f"{self.path}: {message}. Look for a bracket or a quote that is not closed."
        line = self.text.split("\n")[int(found[2]) - 1].strip()[:200]
        remedy = next(
            (remedy for slip, remedy in _SLIPS.items() if re.search(slip, line)), "Check it, and the line before."
        )
        if re.search("overwrite|twice", found[1]):
            remedy = "It is given twice: keep one."
        return f"{self.path}, line {found[2]}: {found[1]}. {remedy}\n    {line}"

    def _fault(self, error: Any) -> str:
        keys, kind = error["loc"], error["type"]
        if kind == "missing":
            return f"{self.place(*keys[:-1])}: '{keys[-1]}' is missing. Add it; `gsa init` writes an example."
        if kind == "extra_forbidden":
            return f"{self.place(*keys)}: this key is unknown. {_remedy_for_key(keys)}"
        if kind == "literal_error":
            choices = re.findall("'([^']*)'", error["ctx"]["expected"])
            return f"{self.place(*keys)}: {error['input']!r} is unknown. {suggest(str(error['input']), choices)}"
        wanted = _WANTED[kind].format(**error.get("ctx", {})) if kind in _WANTED else f"is wrong ({error['msg']})"
        subject = "each item" if isinstance(keys[-1], int) else "this"
        return f"{self.place(*keys)}: {subject} {wanted}, not {error['input']!r}."


def _section_in(annotation: Any) -> type[Section] | None:
    candidates = (annotation, *typing.get_args(annotation))
    return next((each for each in candidates if isinstance(each, type) and issubclass(each, Section)), None)


def _remedy_for_key(keys: tuple[str, ...]) -> str:
    sections = {name: _section_in(field.annotation) for name, field in Settings.model_fields.items()}
    here = (sections[keys[0]] if len(keys) > 1 else None) or Settings
    if keys[-1] in sections:
        return (
            f"Write it as a section, [{keys[-1]}]."
            if sections[keys[-1]]
            else "Move it to the top, above any [section]."
        )
    homes = [name for name, section in sections.items() if section and keys[-1] in section.model_fields]
    return f"It belongs under [{homes[0]}]." if len(homes) == 1 else suggest(keys[-1], here.model_fields)
