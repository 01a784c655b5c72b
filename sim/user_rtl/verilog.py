"""A user's Verilog and SystemVerilog, as the slang compiler reads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyslang
from pyslang import ast, parsing, syntax

from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import decode_source

_LISTED_ERRORS = 5
_DIRECTIONS = {ast.ArgumentDirection.In: "input", ast.ArgumentDirection.Out: "output"}


@dataclass(frozen=True)
class ModulePort:
    name: str
    direction: str  #: `input`, `output` or `other`.
    width: int
    place: str  #: Its file and line.
    indices: tuple[int, int] | None = None  #: The leftmost and the rightmost, of a vector in VHDL.

    def __str__(self) -> str:
        return f"{self.direction} {self.name}" + (f" ({self.width} bits)" if self.width != 1 else "")


def _line_mark(path: Path, line: int) -> str:
    """Makes a simulator count lines as the user's editor does."""
    name = "".join(letter if letter.isprintable() and letter not in '"\\`' else "_" for letter in str(path))
    return f'\n`line {line} "{name}" 0\n'


class Sources:
    """Files that are compiled together, in order. An include is sought beside each of them."""

    def __init__(self, files: Sequence[tuple[Path, str]]) -> None:
        self._files = files
        self._parse(pyslang.LanguageVersion.v1800_2017)
        errors = self._errors(self._tree.diagnostics)
        # Plain Verilog may use `bit` or `logic` as a name.
        self._old_keywords = bool(errors) and not self.system_verilog
        if self._old_keywords:
            self._parse(pyslang.LanguageVersion.v1364_2005)
            errors = errors if self._errors(self._tree.diagnostics) else []
        if errors:
            raise InputError("\n".join(errors))

    @property
    def system_verilog(self) -> bool:
        return any(path.suffix.lower() == ".sv" for path, _ in self._files)

    def modules(self) -> list[str]:
        definitions = self._compile().getDefinitions()
        return [each.name for each in definitions if getattr(each, "definitionKind", None) == ast.DefinitionKind.Module]

    def roots(self) -> list[str]:
        """The modules that no other instantiates."""
        compilation = self._compile()
        return [instance.name for instance in compilation.getRoot().topInstances]

    def ports(self, module: str) -> list[ModulePort]:
        """With every parameter at its default."""
        compilation = self._compile(module)
        return [
            ModulePort(
                port.name,
                _DIRECTIONS.get(getattr(port, "direction", None), "other"),  # type: ignore[arg-type]
                port.type.bitWidth if hasattr(port, "type") else 0,
                self._place(port.location),
            )
            for instance in compilation.getRoot().topInstances
            for port in instance.body.portList
        ]

    def require_complete(self, module: str) -> None:
        """slang is stricter than simulators are, so any other fault is left for them to judge."""
        compilation = self._compile(module)
        unknown = [each for each in compilation.getAllDiagnostics() if each.code == pyslang.Diags.UnknownModule]
        if errors := self._errors(unknown):
            raise InputError(
                "\n".join([*errors, "Give each file of the design with a --verilog or --vhdl of its own."])
            )

    def as_one_text(self) -> str:
        """With the includes filled in, so that a build is cached by all that it depends on."""
        text = "".join(
            self._expanded(buffer.id, path, content.encode())
            for buffer, (path, content) in zip(self._buffers, self._files, strict=True)
        )
        text = f'`begin_keywords "1364-2005"{text}\n`end_keywords' if self._old_keywords else text
        return f"{text}\n`default_nettype wire{_line_mark(Path('ecgrtl_bench.v'), 1)}"

    def _expanded(self, buffer: Any, path: Path, raw: bytes) -> str:
        pieces, done = [_line_mark(path, 1)], 0
        for include in self._tree.getIncludeDirectives():
            span = include.syntax.sourceRange
            if span.start.buffer != buffer:
                continue
            pieces.append(decode_source(raw[done : span.start.offset]))
            if include.buffer:  # There is none for a file that its guard has already shut out.
                inner = Path(self._manager.getFullPath(include.buffer.id))
                pieces.append(self._expanded(include.buffer.id, inner, inner.read_bytes()))
            done = span.end.offset
            pieces.append(_line_mark(path, raw.count(b"\n", 0, done) + 1))
        return "".join([*pieces, decode_source(raw[done:])])

    def _parse(self, language: Any) -> None:
        self._manager = pyslang.SourceManager()
        self._manager.setDisableProximatePaths(True)
        lexer, preprocessor, parser = parsing.LexerOptions(), parsing.PreprocessorOptions(), parsing.ParserOptions()
        lexer.languageVersion = preprocessor.languageVersion = parser.languageVersion = language
        preprocessor.additionalIncludePaths = [path.absolute().parent for path, _ in self._files]
        self._buffers = [self._manager.assignText(str(path), text) for path, text in self._files]
        options = pyslang.Bag([lexer, preprocessor, parser])
        self._tree = syntax.SyntaxTree.fromBuffers(self._buffers, self._manager, options)

    def _compile(self, top: str | None = None) -> Any:
        options = ast.CompilationOptions()
        if top:
            options.topModules = {top}
        compilation = ast.Compilation(pyslang.Bag([options]))
        compilation.addSyntaxTree(self._tree)
        compilation.getRoot()  # Now, while the name of the top that it refers to is still alive.
        return compilation

    def _place(self, location: Any) -> str:
        location = self._manager.getFullyExpandedLoc(location)
        return f"{self._manager.getFileName(location)}:{self._manager.getLineNumber(location)}"

    def _errors(self, diagnostics: Any) -> list[str]:
        engine = pyslang.DiagnosticEngine(self._manager)
        errors = [
            f"{self._place(each.location)}: {engine.formatMessage(each)}" for each in diagnostics if each.isError()
        ]
        return list(dict.fromkeys(errors))[:_LISTED_ERRORS]
