`default_nettype none

// Stores all its inputs, and then gives a weighted sum of TERMS of them for each output, at one
// term a cycle. That makes pairs, skips values, or is one direction of a cosine transform.
module pufkit_mixer #(
    parameter integer INPUTS = 16,
    parameter integer OUTPUTS = 8,
    parameter integer TERMS = 2,
    parameter integer STRIDE = 1,  // between the values of a sum
    parameter integer WEIGHTS = 2,
    parameter STARTS_FILE = "",  // for each output, its first weight and its first value
    parameter WEIGHTS_FILE = ""  // with 14 binary places
) (
    input wire clk,
    input wire clear,
    input wire [15:0] clear_address,
    input wire in_valid,
    input wire [23:0] in_value,
    output reg out_valid,
    output reg [23:0] out_value
);
  localparam integer INPUT_BITS = $clog2(INPUTS);
  localparam integer OUTPUT_BITS = $clog2(OUTPUTS);
  localparam integer TERM_BITS = TERMS > 1 ? $clog2(TERMS) : 1;
  localparam integer WEIGHT_BITS = WEIGHTS > 1 ? $clog2(WEIGHTS) : 1;
  localparam integer SUM_BITS = 40 + TERM_BITS;
  localparam integer LAST_INPUT = INPUTS - 1, LAST_OUTPUT = OUTPUTS - 1, LAST_TERM = TERMS - 1;

  reg [INPUT_BITS-1:0] stored;
  reg is_running;
  reg [OUTPUT_BITS-1:0] sum_number;
  reg [TERM_BITS-1:0] term;
  wire is_last_term = term == LAST_TERM[TERM_BITS-1:0];

  // Bit k of these is about the term that is k cycles down the pipeline: its starts are known
  // after one, its addresses after two, its factors after three, and its product after four.
  reg [4:1] begins;
  reg [5:1] ends;
  wire [INPUT_BITS-1:0] first_value;
  wire [WEIGHT_BITS-1:0] first_weight;
  reg [INPUT_BITS-1:0] value_address;
  reg [WEIGHT_BITS-1:0] weight_address;
  wire signed [23:0] value;
  wire signed [15:0] weight;
  reg signed [39:0] product;
  reg [SUM_BITS-1:0] sum;
  wire [23:0] result;
  wire unused = &sum[13:0];

  pufkit_rom #(WEIGHT_BITS + INPUT_BITS, OUTPUT_BITS, STARTS_FILE) starts (
      .clk(clk), .address(sum_number), .data({first_weight, first_value})
  );
  pufkit_rom #(16, WEIGHT_BITS, WEIGHTS_FILE) weights (
      .clk(clk), .address(weight_address), .data(weight)
  );
  pufkit_ram #(24, INPUT_BITS) values (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(in_valid), .write_address(stored), .write_data(in_value),
      .read_address(value_address), .read_data(value)
  );
  pufkit_saturate #(SUM_BITS - 14, 24) limit (.wide(sum[SUM_BITS-1:14]), .narrow(result));

  always @(posedge clk) begin
    if (in_valid) begin
      stored <= stored + 1'b1;
      is_running <= stored == LAST_INPUT[INPUT_BITS-1:0];
    end
    if (is_running) begin
      term <= is_last_term ? {TERM_BITS{1'b0}} : term + 1'b1;
      if (is_last_term) begin
        sum_number <= sum_number + 1'b1;
        is_running <= sum_number != LAST_OUTPUT[OUTPUT_BITS-1:0];
      end
    end
    begins <= {begins[3:1], term == 0};
    ends <= {ends[4:1], is_running && is_last_term};
    value_address <= begins[1] ? first_value : value_address + STRIDE[INPUT_BITS-1:0];
    weight_address <= begins[1] ? first_weight : weight_address + 1'b1;
    product <= value * weight;
    sum <= (begins[4] ? {SUM_BITS{1'b0}} : sum) + {{TERM_BITS{product[39]}}, product};
    out_valid <= ends[5];
    out_value <= result;
    if (clear) begin
      {stored, is_running, sum_number, term, begins, ends} <= 0;
      {value_address, weight_address, product, sum, out_valid, out_value} <= 0;
    end
  end
endmodule

`default_nettype wire
