`default_nettype none

// Takes the first value of a readout off all of them, and shifts them so that their usual
// spread is about 2^12. A large offset then costs no bits in the later stages.
module pufkit_centre #(
    parameter integer SHIFT = 0  // to the left; it is at most 12, and may be negative
) (
    input wire clk,
    input wire clear,
    input wire in_valid,
    input wire [31:0] in_value,
    output reg out_valid,
    output reg [23:0] out_value
);
  reg has_first;
  reg [31:0] first;

  wire [31:0] difference = has_first ? in_value - first : 32'd0;
  wire signed [43:0] raised = {difference, 12'd0};
  wire signed [43:0] shifted = raised >>> (12 - SHIFT);
  wire [23:0] centred;
  pufkit_saturate #(44, 24) limit (.wide(shifted), .narrow(centred));

  always @(posedge clk) begin
    out_valid <= in_valid;
    if (in_valid) begin
      if (!has_first) first <= in_value;
      has_first <= 1'b1;
      out_value <= centred;
    end
    if (clear) {has_first, first, out_valid, out_value} <= 0;
  end
endmodule

`default_nettype wire
