`default_nettype none

// Takes off each value what all devices have in common there, and scales the rest to a reading:
// a whole number whose steps are about a sixth of the noise.
module pufkit_standardiser #(
    parameter integer NODES = 16,
    // A value first loses so many binary places, and is held within this range of 16 bits.
    parameter integer NARROW_SHIFT = 0,
    parameter integer LEAST_VALUE = -32767,
    parameter integer MOST_VALUE = 32767,
    parameter integer SCALE_PLACES = 18,
    parameter [47:0] ZERO_READING = 0,  // with those places
    parameter integer READING_BITS = 10,
    parameter integer HIGHEST_READING = 1023
) (
    input wire clk,
    input wire clear,
    input wire in_valid,
    input wire [23:0] in_value,
    output wire reading_valid,
    output reg [READING_BITS-1:0] reading
);
  localparam integer NODE_BITS = $clog2(NODES);
  localparam signed [23:0] LEAST = LEAST_VALUE[23:0], MOST = MOST_VALUE[23:0];

  reg [NODE_BITS-1:0] node;
  reg [4:1] is_valid;
  wire [15:0] common, scale;
  reg [15:0] narrowed;
  wire [15:0] next_own;
  reg signed [15:0] own, factor;
  reg signed [31:0] product;

  pufkit_rom #(32, NODE_BITS, "standards.hex") standards (
      .clk(clk), .address(node), .data({scale, common})
  );
  pufkit_saturate #(17, 16) limit (
      .wide({narrowed[15], narrowed} - {common[15], common}), .narrow(next_own)
  );

  wire signed [23:0] value = $signed(in_value) >>> NARROW_SHIFT;
  wire signed [47:0] exact = {{16{product[31]}}, product} + ZERO_READING;
  wire signed [47:0] whole = exact >>> SCALE_PLACES;
  wire is_too_high = whole[46:0] > {15'd0, HIGHEST_READING[31:0]};
  assign reading_valid = is_valid[4];

  always @(posedge clk) begin
    if (in_valid) node <= node + 1'b1;
    is_valid <= {is_valid[3:1], in_valid};
    narrowed <= value < LEAST ? LEAST[15:0] : value > MOST ? MOST[15:0] : value[15:0];
    own <= next_own;
    factor <= scale;
    product <= own * factor;
    if (whole[47]) reading <= 0;
    else reading <= is_too_high ? HIGHEST_READING[READING_BITS-1:0] : whole[READING_BITS-1:0];
    if (clear) {node, is_valid, narrowed, own, factor, product, reading} <= 0;
  end
endmodule

`default_nettype wire
