"""Correct TKEOs as people write them, and a way to edit one."""

from pathlib import Path

#: With a whole handshake on both sides.
STREAMED = """
module energy(input clk, rst, input signed [11:0] s_axis_tdata, input s_axis_tvalid, output s_axis_tready,
              output signed [23:0] m_axis_tdata, output m_axis_tvalid, input m_axis_tready);
  reg signed [11:0] centre, oldest;
  reg signed [23:0] result;
  reg [1:0] filled;
  reg full;
  reg [16:0] count = 0;
  wire takes = s_axis_tvalid && s_axis_tready;
  assign s_axis_tready = (!full || m_axis_tready) && !rst;
  assign m_axis_tvalid = full && !rst;
  assign m_axis_tdata = result;
  always @(posedge clk)
    if (rst) {filled, full} <= 0;
    else begin
      if (m_axis_tready) full <= 0;
      if (takes) begin
        {centre, oldest} <= {s_axis_tdata, centre};
        result <= centre * centre - oldest * s_axis_tdata;
        if (filled == 2) full <= 1; else filled <= filled + 1;
      end
      // More.
    end
endmodule
"""

#: With a valid on each side and no ready.
STROBED = """
module energy #(parameter BITS = 12) (
  input clk, rst, input signed [BITS-1:0] s_axis_tdata, input s_axis_tvalid,
  output reg signed [2*BITS-1:0] m_axis_tdata, output reg m_axis_tvalid
);
  reg signed [BITS-1:0] centre, oldest;
  reg [1:0] filled;
  // More.
  always @(posedge clk) begin
    m_axis_tvalid <= s_axis_tvalid && filled == 2;
    if (s_axis_tvalid) begin
      {centre, oldest, filled} <= {s_axis_tdata, centre, filled + (filled != 2)};
      m_axis_tdata <= centre * centre - oldest * s_axis_tdata;
    end
    if (rst) {filled, m_axis_tvalid} <= 0;
  end
endmodule
"""

#: With no valid at all.
FREE_RUNNING = """
module energy(input clock, reset_n, input signed [11:0] x, output reg signed [23:0] y);
  reg signed [11:0] centre, oldest;
  wire signed [23:0] exact = centre * centre - oldest * x;
  always @(posedge clock) {centre, oldest, y} <= reset_n ? {x, centre, exact} : 0;
endmodule
"""


def written(folder, text, *edits, name="energy.v"):
    """Write `text` to a file, with each pair of `edits` made in it."""
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    path = Path(folder, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path
