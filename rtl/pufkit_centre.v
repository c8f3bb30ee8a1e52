`default_nettype none

// Takes one sound value of a readout off all of them, and shifts them so that their usual spread
// is about 2^12. A large offset then costs no bits in the later stages.
//
// Any one value may be dead or a spike. So the values are stored, and meanwhile hold Boyer and
// Moore's majority vote, in which two agree if they lie within about 256 spreads.
module pufkit_centre #(
    parameter integer VALUES = 16,
    parameter integer SHIFT  = 0    // to the left; it is at most 12, and may be negative
) (
    input wire clk,
    input wire clear,
    input wire [15:0] clear_address,
    input wire in_valid,
    input wire [31:0] in_value,
    output reg out_valid,
    output reg [23:0] out_value
);
  localparam integer BITS = $clog2(VALUES), LAST = VALUES - 1;

  reg [BITS-1:0] at;
  reg is_reading, has_stored;
  reg [31:0] winner;
  reg [BITS:0] votes;
  wire [31:0] stored;
  pufkit_ram #(32, BITS) values (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(in_valid), .write_address(at), .write_data(in_value),
      .read_address(at), .read_data(stored)
  );

  wire [31:0] difference = (has_stored ? stored : in_value) - winner;
  wire signed [43:0] raised = {difference, 12'd0};
  wire signed [43:0] shifted = raised >>> (12 - SHIFT);
  wire agrees = shifted[43:20] == {24{shifted[43]}};
  wire [23:0] centred;
  pufkit_saturate #(44, 24) limit (.wide(shifted), .narrow(centred));

  always @(posedge clk) begin
    if (in_valid) begin
      if (votes == 0) winner <= in_value;
      votes <= votes == 0 || agrees ? votes + 1'b1 : votes - 1'b1;
    end
    if (in_valid || is_reading) begin
      at <= at + 1'b1;
      if (at == LAST[BITS-1:0]) {at, is_reading} <= {{BITS{1'b0}}, !is_reading};
    end
    has_stored <= is_reading;
    out_valid  <= has_stored;
    if (has_stored) out_value <= centred;
    if (clear) {at, is_reading, has_stored, winner, votes, out_valid, out_value} <= 0;
  end
endmodule

`default_nettype wire
