// Puts AXI4-Stream around a module that has a UART for its output, so that the usual benches can run it.
// The module cannot hold samples back, so one is let through only when the line has been idle for long enough.
// The registers here are reset at once, so that they also see a reset that falls between two clock edges.
module ecgrtl_uart_harness(
    input clk, input rst,
    input [`SAMPLE_BITS - 1:0] s_axis_tdata, input s_axis_tvalid, output s_axis_tready, input s_axis_tlast,
    output [7:0] m_axis_tdata, output m_axis_tvalid, input m_axis_tready
);
  wire line, ready;
  `DESIGN dut(
      .clk(clk), .rst(rst), .s_axis_tdata(s_axis_tdata), .s_axis_tvalid(s_axis_tvalid && (rst || s_axis_tready)),
      .s_axis_tready(ready), .s_axis_tlast(s_axis_tlast), .uart_tx(line)
  );

  reg [31:0] idle = 0, timer = 0;
  reg [3:0] bits_left = 0;
  reg [8:0] shift = 0;
  reg [7:0] bytes [0:65535];
  reg [15:0] head = 0, tail = 0;
  assign s_axis_tready = rst ? ready : idle >= `IDLE_CYCLES;
  assign m_axis_tvalid = head != tail;
  assign m_axis_tdata = m_axis_tvalid ? bytes[head] : 8'd0;

  reg line_before = 1;
  always @(posedge clk) begin
    line_before <= line;
    if (!rst && ready !== 1'b1) $error("ecgrtl: s_axis_tready is not high, though the monitor must take every sample");
    // A receiver would forgive a rate that is a few percent out, so the edges are checked to the cycle.
    if (!rst && bits_left != 0 && line !== line_before && timer != `CYCLES_PER_BIT / 32'd2)
      $error("ecgrtl: uart_tx changed in the middle of a bit, so its baud rate is wrong");
  end

  always @(posedge clk or posedge rst) if (rst) begin
    {idle, bits_left, head, tail} <= 0;
  end else begin
    if (bits_left != 0 || s_axis_tvalid && s_axis_tready) idle <= 0;
    else if (!s_axis_tready) idle <= idle + 1;
    if (m_axis_tvalid && m_axis_tready) head <= head + 1;

    if (bits_left == 0) begin
      if (line !== 1'b1) {bits_left, timer} <= {4'd10, `CYCLES_PER_BIT / 32'd2 - 32'd1};
    end else if (timer != 0) begin
      timer <= timer - 1;
    end else begin
      {bits_left, timer, shift} <= {bits_left - 4'd1, `CYCLES_PER_BIT - 32'd1, line, shift[8:1]};
      // A byte without its start bit and its stop bit is lost, which the comparison then shows.
      if (bits_left == 1 && line && !shift[0]) begin
        bytes[tail] <= shift[8:1];
        tail <= tail + 1;
      end
    end
  end
endmodule
