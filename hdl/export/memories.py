"""Each RAM and ROM as a module of its own, so that a macro can take its place."""

import json
from collections.abc import Iterator
from itertools import groupby

from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.blocks.ram import LARGE
from ecgrtl.hdl.export.expressions import literal, vector
from ecgrtl.hdl.export.netlist import LOW, Bit, Bits, Memory, Netlist

_WORDS_A_LINE = 4


class MemoryModule:
    """The Verilog module of one RAM or ROM.

    `inputs` gives what drives each input pin, and `outputs` the node that each output pin drives.
    """

    def __init__(self, netlist: Netlist, memory: Memory, name: str) -> None:
        self.name, self._netlist, self._memory, self._cell = name, netlist, memory, memory.cell
        self._prefixes = {
            number: f"{role}{position if len(ports) > 1 else ''}"
            for role, ports in (("write", memory.writes), ("read", memory.reads))
            for position, number in enumerate(ports)
        }
        ports = memory.writes | memory.reads
        clocks = dict.fromkeys(port["clk"] for port in ports.values() if "clk" in port)
        self._clocks = {bits: f"clk{position or ''}" for position, bits in enumerate(clocks)}
        self.inputs: dict[str, Bits] = {pin: bits for bits, pin in self._clocks.items()}
        for number, port in ports.items():
            pins = {
                "en": tuple(bit for bit, _ in groupby(port.get("en", ()))),
                "addr": port["addr"] or (LOW,),
                "data": port.get("data", ()),
            }
            self.inputs |= {f"{self._prefixes[number]}_{pin}": bits for pin, bits in pins.items() if bits}
        self.outputs = {f"{self._prefixes[number]}_data": number for number in memory.reads}

    def text(self, initial: bool) -> str:
        """Write the module. Without `initial`, a ROM is a `case` statement and a RAM starts unknown."""
        cell, is_rom = self._cell, not self._memory.writes
        if not (initial or is_rom) and any(cell.init):
            raise InputError(f"the RAM {cell.name} relies on its initial contents, which an ASIC does not give it")
        pins = [f"input wire {vector(len(bits))}{pin}" for pin, bits in self.inputs.items()]
        for pin, number in self.outputs.items():
            pins.append(f"output {'reg' if 'clk' in self._memory.reads[number] else 'wire'} {vector(cell.width)}{pin}")
        as_table = is_rom and not initial
        body = [*(self._table() if as_table else self._array(initial)), *self._writes(), *self._reads(as_table)]
        head = f"// {'ROM' if is_rom else 'RAM'}: {cell.depth} words of {cell.width} bits.\nmodule {self.name} (\n  "
        return head + ",\n  ".join(pins) + "\n);\n" + "".join(f"  {line}\n" for line in body) + "endmodule\n"

    def _rows(self, form: str) -> Iterator[str]:
        words = [form.format(address, literal(word, self._cell.width)) for address, word in enumerate(self._cell.init)]
        for start in range(0, len(words), _WORDS_A_LINE):
            yield " ".join(words[start : start + _WORDS_A_LINE])

    def _table(self) -> Iterator[str]:
        address_bits = max((self._cell.depth - 1).bit_length(), 1)
        yield f"function {vector(self._cell.width)}word_at(input {vector(address_bits)}address);"
        yield "  case (address)"
        yield from self._rows("    {}: word_at = {};")
        yield from (f"    default: word_at = {literal(0, self._cell.width)};", "  endcase", "endfunction")

    def _array(self, initial: bool) -> Iterator[str]:
        cell = self._cell
        hints = [f"{key} = {json.dumps(value)}" for key, value in cell.attributes.items()]
        if hints:
            yield f"(* {', '.join(hints)} *)"
        yield f"reg [{cell.width - 1}:0] words [0:{cell.depth - 1}];"
        if not initial or LARGE in cell.attributes:
            return
        if any(cell.init):
            yield from ("initial begin", *self._rows("  words[{}] = {};"), "end")
        else:
            yield "integer n;"
            yield f"initial for (n = 0; n < {cell.depth}; n = n + 1) words[n] = {literal(0, cell.width)};"

    def _lanes(self, write: int) -> Iterator[tuple[str, str]]:
        """Each enable of a write port, and the part of a word that it writes."""
        lanes: list[tuple[Bit, int]] = [(bit, len(list(run))) for bit, run in groupby(self._memory.writes[write]["en"])]
        enable, low = f"{self._prefixes[write]}_en", 0
        for lane, (_, width) in enumerate(lanes):
            yield (f"{enable}[{lane}]", f"[{low + width - 1}:{low}]") if len(lanes) > 1 else (enable, "")
            low += width

    def _edge(self, cell: int, clock: Bits) -> str:
        source = self._netlist.source.cells[cell] if cell in self._memory.writes else self._netlist.nodes[cell].cell
        return f"always @({source.clk_edge}edge {self._clocks[clock]})"

    def _writes(self) -> Iterator[str]:
        for number, port in self._memory.writes.items():
            write = self._prefixes[number]
            for enable, part in self._lanes(number):
                edge = self._edge(number, port["clk"])
                yield f"{edge} if ({enable}) words[{write}_addr]{part} <= {write}_data{part};"

    def _reads(self, as_table: bool) -> Iterator[str]:
        for number, port in self._memory.reads.items():
            read = self._prefixes[number]
            word = f"word_at({read}_addr)" if as_table else f"words[{read}_addr]"
            if "clk" not in port:
                yield f"assign {read}_data = {word};"
                continue
            yield f"{self._edge(number, port['clk'])} if ({read}_en) begin"
            yield f"  {read}_data <= {word};"
            for other in self._netlist.nodes[number].cell.transparent_for:
                write = self._prefixes[other]
                for enable, part in self._lanes(other):
                    yield f"  if ({enable} && {write}_addr == {read}_addr) {read}_data{part} <= {write}_data{part};"
            yield "end"
