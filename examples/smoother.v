// The design that own_core.py describes and checks.
module smoother(
  input clk, input rst,
  input signed [11:0] x, input x_valid,
  output reg signed [10:0] y, output reg y_valid
);
  reg signed [11:0] x1, x2;
  wire signed [14:0] rounded = (x + 2 * x1 + x2 + 2) >>> 2;

  always @(posedge clk) begin
    y_valid <= x_valid;
    if (x_valid) begin
      {x1, x2} <= {x, x1};
      y <= rounded > 1023 ? 1023 : rounded < -1024 ? -1024 : rounded;
    end
    if (rst) {x1, x2, y_valid} <= 0;
  end
endmodule
