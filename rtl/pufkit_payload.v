`default_nettype none

// Unpacks the payload of the helper data, a bit a cycle: each node's subregion, then the syndrome.
module pufkit_payload #(
    parameter integer HELPER_BYTES = 80,
    parameter integer NODES = 16,
    parameter integer SUBREGION_BITS = 1,
    parameter integer SYNDROME_BITS = 16
) (
    input wire clk,
    input wire clear,
    input wire [15:0] clear_address,
    input wire helper_valid,
    output wire helper_ready,
    input wire [7:0] helper,
    output reg is_loaded,
    // The subregion follows its node by a cycle.
    input wire [$clog2(NODES)-1:0] node,
    output wire [(SUBREGION_BITS > 0 ? SUBREGION_BITS : 1)-1:0] subregion,
    // The next bit of the syndrome follows `advance` by two cycles.
    input wire advance,
    output wire syndrome
);
  localparam integer NODE_BITS = $clog2(NODES), PLACE_BITS = $clog2(8 * HELPER_BYTES);
  localparam integer SYNDROME_ADDRESS_BITS = $clog2(SYNDROME_BITS + 1);
  // The last bit of each part.
  localparam integer HEADER_END = 8 * 30 - 1;
  localparam integer SUBREGIONS_END = HEADER_END + NODES * SUBREGION_BITS;
  localparam integer SYNDROME_END = SUBREGIONS_END + SYNDROME_BITS;

  reg [7:0] bits;
  reg is_shifting;
  reg [PLACE_BITS-1:0] place;
  reg is_in_syndrome;
  reg [SYNDROME_ADDRESS_BITS-1:0] syndrome_address;
  assign helper_ready = !is_shifting;

  pufkit_ram #(1, SYNDROME_ADDRESS_BITS) syndrome_bits (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(is_shifting && is_in_syndrome), .write_address(syndrome_address), .write_data(bits[0]),
      .read_address(syndrome_address), .read_data(syndrome)
  );

  always @(posedge clk) begin
    if (advance || is_shifting && is_in_syndrome) syndrome_address <= syndrome_address + 1'b1;
    if (is_shifting) begin
      bits <= bits >> 1;
      place <= place + 1'b1;
      is_shifting <= !(&place[2:0]);
      if (place == SUBREGIONS_END[PLACE_BITS-1:0]) is_in_syndrome <= 1'b1;
      if (place == SYNDROME_END[PLACE_BITS-1:0]) begin
        {is_in_syndrome, syndrome_address} <= 0;
        is_loaded <= 1'b1;
      end
    end else if (helper_valid) {is_shifting, bits} <= {1'b1, helper};
    if (clear) {bits, is_shifting, place, is_in_syndrome, syndrome_address, is_loaded} <= 0;
  end

  generate
    if (SUBREGION_BITS > 0) begin : with_subregions
      // A marker goes before the bits of a number, and is the lowest bit when the last one comes.
      localparam [SUBREGION_BITS-1:0] MARKER = 1 << (SUBREGION_BITS - 1);
      reg is_in_subregions;
      reg [SUBREGION_BITS-1:0] gathered;
      reg [NODE_BITS-1:0] written;
      wire takes = is_shifting && is_in_subregions;
      wire [SUBREGION_BITS:0] shifted = {bits[0], gathered};

      pufkit_ram #(SUBREGION_BITS, NODE_BITS) subregions (
          .clk(clk), .clear(clear), .clear_address(clear_address),
          .write(takes && shifted[0]), .write_address(written),
          .write_data(shifted[SUBREGION_BITS:1]), .read_address(node), .read_data(subregion)
      );
      always @(posedge clk) begin
        if (is_shifting && place == HEADER_END[PLACE_BITS-1:0]) is_in_subregions <= 1'b1;
        if (is_shifting && place == SUBREGIONS_END[PLACE_BITS-1:0]) is_in_subregions <= 1'b0;
        if (takes) gathered <= shifted[0] ? MARKER : shifted[SUBREGION_BITS:1];
        if (takes && shifted[0]) written <= written + 1'b1;
        if (clear) {is_in_subregions, written, gathered} <= {{(NODE_BITS + 1) {1'b0}}, MARKER};
      end
    end else begin : without_subregions
      wire unused = &node;
      assign subregion = 1'b0;
    end
  endgenerate
endmodule

`default_nettype wire
