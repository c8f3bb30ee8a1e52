`default_nettype none

// 2^DIVIDEND_BITS over a count, by long division at one bit a cycle.
// A quotient that does not fit, as for a count of 0, is all ones.
module pufkit_reciprocal #(
    parameter integer DIVIDEND_BITS = 30
) (
    input wire clk,
    input wire clear,
    input wire count_valid,
    output wire count_ready,
    input wire [31:0] count,
    output reg quotient_valid,
    output reg [22:0] quotient
);
  localparam integer STEPS = DIVIDEND_BITS < 22 ? DIVIDEND_BITS + 1 : 23;
  // The remainder at the first step whose bit is kept.
  localparam [32:0] START = 33'd1 << (DIVIDEND_BITS + 1 - STEPS);

  reg [4:0] steps_left;
  reg [31:0] divisor;
  reg [32:0] remainder;
  reg overflows;

  wire [33:0] trial = {1'b0, remainder} - {2'b0, divisor};
  wire goes_in = !trial[33];
  wire unused = trial[32];
  assign count_ready = steps_left == 0;

  always @(posedge clk) begin
    quotient_valid <= steps_left == 1;
    if (!count_ready) begin
      steps_left <= steps_left - 1'b1;
      remainder <= {goes_in ? trial[31:0] : remainder[31:0], 1'b0};
      quotient <= {quotient[21:0], goes_in || overflows};
    end else if (count_valid) begin
      steps_left <= STEPS[4:0];
      divisor <= count;
      remainder <= START;
      overflows <= count <= START[32:1];
      quotient <= 0;
    end
    if (clear) {quotient_valid, steps_left, divisor, remainder, overflows, quotient} <= 0;
  end
endmodule

`default_nettype wire
