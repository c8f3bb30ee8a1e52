`default_nettype none

// Keeps each node's reading and the label bits that have been decoded, and gives the LLRs of one
// level after another. It visits every region that those bits leave, one a cycle, and looks up
// the logarithm of its likelihood: a peak, and a fall by the reading's distance from two edges.
// All of these are in eighths of a nat.
module pufkit_demapper #(
    parameter integer NODES = 16,
    parameter integer LEVELS = 2,
    parameter integer SUBREGION_BITS = 1,
    parameter integer READING_BITS = 10,
    parameter integer ROW_BITS = 0  // a row of falls is for one level of noise
) (
    input wire clk,
    input wire clear,
    input wire [15:0] clear_address,
    input wire reading_valid,
    input wire [READING_BITS-1:0] reading,
    input wire has_subregions,
    output reg [$clog2(NODES)-1:0] node,
    input wire [(SUBREGION_BITS > 0 ? SUBREGION_BITS : 1)-1:0] subregion,
    // A sign and a size. The sign is set if the bit is more likely 1.
    output reg llr_valid,
    output reg [7:0] llr,
    // The decoded bit of each node.
    input wire word_valid,
    input wire word_bit,
    output wire is_finished
);
  localparam integer NODE_BITS = $clog2(NODES), LAST_NODE = NODES - 1;
  localparam integer CELL_BITS = SUBREGION_BITS + LEVELS;

  // A single 1, at the bit of the label that is being decoded.
  reg [LEVELS:0] level;
  reg has_readings, is_waiting;
  // The bits of a region from that one up.
  reg [LEVELS-1:0] upper;
  wire [LEVELS:0] next_upper = {1'b0, upper} + {1'b0, level[LEVELS-1:0]};
  wire visits = has_readings && has_subregions && !is_waiting && !is_finished;
  wire is_last_region = next_upper[LEVELS];
  assign is_finished = level[LEVELS];

  // Names that end in a number are of a region that is so many cycles down the pipeline.
  reg [4:1] is_valid;
  reg [6:1] is_last;
  reg [LEVELS-1:0] upper_1;
  wire [LEVELS-1:0] label_1;
  wire [READING_BITS-1:0] reading_1;
  reg [READING_BITS-1:0] reading_2;
  wire [READING_BITS-1:0] low_2, high_2;
  wire [5:0] peak_2;
  reg [5:0] peak_3;
  wire [7:0] fall_3;
  reg [7:0] weight_4;
  // The sums for the two values of the bit take turns, as the regions do.
  reg [7:0] newer, older;

  reg writes_label;
  reg [NODE_BITS-1:0] node_1;
  reg [LEVELS-1:0] decoded_1;
  pufkit_ram #(READING_BITS, NODE_BITS) readings (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(reading_valid), .write_address(node), .write_data(reading),
      .read_address(node), .read_data(reading_1)
  );
  pufkit_ram #(LEVELS, NODE_BITS) labels (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(writes_label), .write_address(node_1), .write_data(label_1 | decoded_1),
      .read_address(node), .read_data(label_1)
  );

  wire [(SUBREGION_BITS > 0 ? CELL_BITS : LEVELS + 1)-1:0] cell_1 = {subregion, upper_1 | label_1};
  wire [ROW_BITS+2*READING_BITS+5:0] cell_2;
  assign {peak_2, high_2, low_2} = cell_2[2*READING_BITS+5:0];
  pufkit_rom #(ROW_BITS + 2 * READING_BITS + 6, CELL_BITS, "cells.hex") cells (
      .clk(clk), .address(cell_1[CELL_BITS-1:0]), .data(cell_2)
  );
  wire unused = &cell_1;

  wire [READING_BITS:0] below = {1'b0, low_2} - {1'b0, reading_2};
  wire [READING_BITS:0] above = {1'b0, reading_2} - {1'b0, high_2};
  wire [READING_BITS:0] outside = below[READING_BITS] ? above : below;
  wire [6:0] distance = outside[READING_BITS] ? 7'd0 : |outside[READING_BITS-1:7] ? 7'd127 : outside[6:0];

  wire [ROW_BITS+6:0] fall_address;
  assign fall_address[6:0] = distance;
  generate
    if (ROW_BITS > 0) begin : with_rows
      wire [ROW_BITS-1:0] of_node;
      pufkit_rom #(ROW_BITS, NODE_BITS, "node_rows.hex") node_rows (
          .clk(clk), .address(node_1), .data(of_node)
      );
      assign fall_address[ROW_BITS+6:7] = of_node + cell_2[2*READING_BITS+6+:ROW_BITS];
    end
  endgenerate
  pufkit_rom #(8, ROW_BITS + 7, "falls.hex") falls (.clk(clk), .address(fall_address), .data(fall_3));

  // ln(e^a + e^b) is the larger of the two, and a correction by how far they lie apart.
  wire [7:0] sum = is_last[5] || is_last[6] ? 8'd0 : older;
  wire [8:0] lead = {1'b0, sum} - {1'b0, weight_4};
  wire [7:1] apart = lead[7:1] ^ {7{lead[8]}};
  reg [2:0] correction;
  always @* begin
    case (apart[4:1])
      0: correction = 5;
      1, 2: correction = 4;
      3: correction = 3;
      4, 5, 6: correction = 2;
      7, 8, 9, 10: correction = 1;
      default: correction = 0;
    endcase
    if (|apart[7:5]) correction = 0;
  end
  wire unused_lead = lead[0];

  wire [8:0] odds = {1'b0, older} - {1'b0, newer};
  wire [7:0] size = (odds[7:0] ^ {8{odds[8]}}) + {7'd0, odds[8]};

  always @(posedge clk) begin
    if (visits) upper <= next_upper[LEVELS-1:0];
    if (reading_valid || word_valid || visits && is_last_region) begin
      node <= node + 1'b1;
      if (node == LAST_NODE[NODE_BITS-1:0]) begin
        node <= 0;
        has_readings <= 1'b1;
        is_waiting <= visits;
        if (word_valid) level <= level << 1;
      end
    end
    writes_label <= word_valid;
    node_1 <= node;
    decoded_1 <= word_bit ? level[LEVELS-1:0] : {LEVELS{1'b0}};

    is_valid <= {is_valid[3:1], visits};
    is_last <= {is_last[5:1], visits && is_last_region};
    upper_1 <= upper;
    reading_2 <= reading_1;
    peak_3 <= peak_2;
    weight_4 <= {2'd0, peak_3} + fall_3;
    newer <= !is_valid[4] ? 8'd0 : (lead[8] ? weight_4 : sum) + {5'd0, correction};
    older <= newer;
    llr_valid <= is_last[5];
    llr <= {odds[8], size[6:0] | {7{size[7]}}};
    if (clear) begin
      level <= 1;
      {has_readings, is_waiting, upper, node, writes_label, node_1, decoded_1} <= 0;
      {is_valid, is_last, upper_1, reading_2, peak_3, weight_4, newer, older, llr_valid, llr} <= 0;
    end
  end
endmodule

`default_nettype wire
