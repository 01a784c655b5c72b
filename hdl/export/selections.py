"""Yosys writes a choice among several words as a function of their concatenation. This writes it with `?:`.

That is easier to read, and Verilator, which would build the whole concatenation in every cycle, runs it much faster.
"""

import re
from collections.abc import Mapping

_NAME = r"(?:\\\S+ |[A-Za-z_]\w*)"
_PIECE = re.compile(rf"(\d+)'([hb])([0-9a-fx]+)|({_NAME})(?:\[(\d+)(?::(\d+))?\])?")
_DECLARATION = re.compile(rf"^  (?:wire|reg) (?:signed )?(?:\[(\d+):0\] )?({_NAME})", re.MULTILINE)
_ARGUMENT = r"(\{.*?\}|[^,]+)"
_SELECTION = re.compile(
    rf"^  function \[(\d+):0\] (\w+);\n(?:    .*\n)+  endfunction\n"
    rf"  assign (.*) = \2\({_ARGUMENT}, {_ARGUMENT}, {_ARGUMENT}\);\n",
    re.MULTILINE,
)

#: One bit of a signal, as its name and its number, or of a constant, as no name and its digit.
_Bit = tuple[str, int | str]


def _bits(expression: str, widths: Mapping[str, int]) -> list[_Bit]:
    """Those of a name, a slice, a constant, or a concatenation of them, the highest first."""
    bits: list[_Bit] = []
    for size, radix, digits, name, high, low in _PIECE.findall(expression):
        if name:
            top, bottom = (int(high), int(low or high)) if high else (widths[name] - 1, 0)
            bits += [(name, number) for number in range(top, bottom - 1, -1)]
        else:
            if radix == "h":
                digits = "".join("xxxx" if digit == "x" else f"{int(digit, 16):04b}" for digit in digits)
            bits += [("", digit) for digit in digits.rjust(int(size), "0")[-int(size) :]]
    return bits


def _text(bits: list[_Bit], widths: Mapping[str, int]) -> str:
    runs: list[list[_Bit]] = []
    for name, place in bits:
        if runs and runs[-1][-1][0] == name and (not name or runs[-1][-1][1] == int(place) + 1):
            runs[-1].append((name, place))
        else:
            runs.append([(name, place)])
    pieces = []
    for run in runs:
        (name, top), (_, bottom) = run[0], run[-1]
        if not name:
            pieces.append(f"{len(run)}'b{''.join(str(digit) for _, digit in run)}")
        else:
            pieces.append(
                name if len(run) == widths[name] else f"{name}[{top}:{bottom}]" if run[1:] else f"{name}[{top}]"
            )
    return pieces[0] if len(pieces) == 1 else f"{{ {', '.join(pieces)} }}"


def _rewrite_module(module: re.Match[str]) -> str:
    widths = {name: int(top or 0) + 1 for top, name in _DECLARATION.findall(module[0])}

    def rewrite(selection: re.Match[str]) -> str:
        top, _, target, default, choices, conditions = selection.groups()
        width, words = int(top) + 1, _bits(choices, widths)
        arms = [
            f"\n      {_text([condition], widths)} ? {_text(words[n * width : (n + 1) * width], widths)} :"
            for n, condition in enumerate(_bits(conditions, widths))
        ]
        return f"  assign {target} ={''.join(reversed(arms))}\n      {default};\n"

    return _SELECTION.sub(rewrite, module[0])


def with_plain_selections(verilog: str) -> str:
    return re.sub(r"^module .*?^endmodule$", _rewrite_module, verilog, flags=re.MULTILINE | re.DOTALL)
