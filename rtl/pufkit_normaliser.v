`default_nettype none

// Removes the offset and the gain of a readout. It moves and scales the values, pass after pass,
// until they have the mean 0 and the mean square 1 when each is held within 3. Values have 12
// binary places. The first passes hold them within wider limits, and only move them.
module pufkit_normaliser #(
    parameter integer NODES = 16,
    parameter integer IGNORES_SPIKES = 0  // a value then counts less from 3 on, and not from 6 on
) (
    input wire clk,
    input wire clear,
    input wire [15:0] clear_address,
    input wire in_valid,
    input wire [23:0] in_value,
    output wire out_valid,
    output wire [23:0] out_value
);
  localparam [3:0] OFFSET_PASSES = 3, PASSES = 12;
  localparam signed [23:0] THREE = 3 << 12, SIX = 6 << 12;
  localparam signed [15:0] ONE = 1 << 14;  // factors and squares have 14 binary places
  localparam integer NODE_BITS = $clog2(NODES), LAST_NODE = NODES - 1;
  localparam integer SUM_BITS = 24 + NODE_BITS, SHORTFALL_BITS = 19 + NODE_BITS;
  // Five bits of 1/NODES do, since the next pass corrects what this one misses.
  localparam integer SHARE_PLACES = NODE_BITS + 4;
  localparam integer SHARE = ((2 << SHARE_PLACES) / NODES + 1) / 2;

  // A sum over the nodes, times SHARE. Shifts and additions leave the multipliers to the pipeline.
  function signed [SUM_BITS+5:0] shared(input signed [SUM_BITS-1:0] total);
    integer place;
    begin
      shared = 0;
      for (place = 0; place < 6; place = place + 1)
        if (SHARE[place]) shared = shared + ({{6{total[SUM_BITS-1]}}, total} << place);
    end
  endfunction

  reg [3:0] pass;
  reg is_reading;
  reg [NODE_BITS-1:0] read_node, write_node;
  reg signed [23:0] mean;
  reg signed [15:0] factor;

  // Bit k of `is_valid` is about the k-th of these stages. Pass 0 enters at `value`.
  reg [6:1] is_valid;
  wire [23:0] stored;
  reg signed [23:0] moved;
  reg signed [39:0] product;
  reg signed [23:0] value;
  reg signed [23:0] held;
  reg signed [31:0] square;
  // The last node is so far down the pipeline.
  reg [7:5] is_last;
  reg signed [SUM_BITS-1:0] sum;
  reg signed [SHORTFALL_BITS-1:0] shortfall;

  wire [23:0] next_moved, scaled;
  pufkit_ram #(24, NODE_BITS) values (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(is_valid[4]), .write_address(write_node), .write_data(value),
      .read_address(read_node), .read_data(stored)
  );
  pufkit_saturate #(25, 24) limit_moved (
      .wide({stored[23], stored} - {mean[23], mean}), .narrow(next_moved)
  );
  pufkit_saturate #(26, 24) limit_scaled (.wide(product[39:14]), .narrow(scaled));

  wire finds_gain = pass >= OFFSET_PASSES;
  wire signed [23:0] limit =
      pass == 0 ? THREE <<< 9 : pass == 1 ? THREE <<< 6 : pass == 2 ? THREE <<< 3 : THREE;
  wire folds = IGNORES_SPIKES != 0 && finds_gain;
  wire signed [23:0] above = !folds ? limit : value < SIX ? SIX - value : 24'sd0;
  wire signed [23:0] below = !folds ? -limit : value > -SIX ? -SIX - value : 24'sd0;
  wire signed [15:0] short_held = held[15:0];
  wire [18:0] lacking = {3'd0, ONE} - square[28:10];

  wire signed [SUM_BITS+5:0] next_mean = shared(sum) >>> SHARE_PLACES;
  // Newton's step towards one over the root of the mean square is half of what that lacks of 1.
  wire signed [SUM_BITS+5:0] step =
      shared({{5{shortfall[SHORTFALL_BITS-1]}}, shortfall}) >>> (SHARE_PLACES + 1);
  wire is_too_steep = step[18] && !(&step[17:13]);
  wire unused = &{product[13:0], square[31:29], square[9:0], next_mean[SUM_BITS+5:24], step[SUM_BITS+5:19]};

  assign out_valid = is_valid[4] && pass == PASSES;
  assign out_value = value;

  always @(posedge clk) begin
    if (is_reading) begin
      read_node  <= read_node + 1'b1;
      is_reading <= read_node != LAST_NODE[NODE_BITS-1:0];
    end
    is_valid <= {is_valid[5:4], is_valid[3] || in_valid, is_valid[2:1], is_reading};
    is_last <= {is_last[6:5], is_valid[4] && write_node == LAST_NODE[NODE_BITS-1:0]};
    moved <= next_moved;
    product <= moved * factor;
    value <= pass == 0 ? in_value : scaled;
    held <= value > limit ? above : value < -limit ? below : value;
    square <= short_held * short_held;
    if (is_valid[4]) write_node <= write_node + 1'b1;
    if (is_valid[5]) sum <= sum + {{NODE_BITS{held[23]}}, held};
    if (is_valid[6]) shortfall <= shortfall + {{NODE_BITS{lacking[18]}}, lacking};
    if (is_last[7] && pass != PASSES) begin
      pass <= pass + 1'b1;
      mean <= next_mean[23:0];
      factor <= !finds_gain ? ONE : is_too_steep ? ONE >>> 1 : ONE + step[15:0];
      {read_node, write_node, sum, shortfall} <= 0;
      is_reading <= 1'b1;
    end
    if (clear) begin
      {pass, is_reading, read_node, write_node, mean, factor, is_valid, is_last} <= 0;
      {moved, product, value, held, square, sum, shortfall} <= 0;
    end
  end
endmodule

`default_nettype wire
