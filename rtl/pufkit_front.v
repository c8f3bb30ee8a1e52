`default_nettype none

// Conditioning: from the counts of one readout to a reading for each node.
// Each stage has room for all that comes to it, so only the counts ever wait.
module pufkit_front (
    clk, clear, clear_address, count_valid, count_ready, count, reading_valid, reading
);
  `include "pufkit_profile.vh"
  input wire clk, clear;
  input wire [15:0] clear_address;
  input wire count_valid;
  output wire count_ready;
  input wire [31:0] count;
  output wire reading_valid;
  output wire [READING_BITS-1:0] reading;

  localparam integer TAKEN_BITS = $clog2(RAW_VALUES + 1);
  reg [TAKEN_BITS-1:0] taken;
  wire wants_counts = taken != RAW_VALUES[TAKEN_BITS-1:0];
  always @(posedge clk)
    if (clear) taken <= 0;
    else if (count_valid && count_ready) taken <= taken + 1'b1;

  wire raw_valid;
  wire [31:0] raw;
  generate
    if (DIVIDEND_BITS > 0) begin : with_reciprocals
      wire is_idle;
      assign count_ready = wants_counts && is_idle;
      assign raw[31:23]  = 0;
      pufkit_reciprocal #(DIVIDEND_BITS) reciprocal (
          .clk(clk), .clear(clear),
          .count_valid(count_valid && wants_counts), .count_ready(is_idle), .count(count),
          .quotient_valid(raw_valid), .quotient(raw[22:0])
      );
    end else begin : with_counts
      assign {count_ready, raw_valid, raw} = {wants_counts, count_valid && wants_counts, count};
    end
  endgenerate

  wire centred_valid, halfway_valid, mixed_valid, normalised_valid;
  wire [23:0] centred, halfway, mixed, normalised;
  pufkit_centre #(RAW_VALUES, SHIFT) centre (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .in_valid(raw_valid), .in_value(raw), .out_valid(centred_valid), .out_value(centred)
  );
  generate
    if (MIXERS > 0) begin : with_first
      pufkit_mixer #(
          RAW_VALUES, FIRST_OUTPUTS, FIRST_TERMS, FIRST_STRIDE, FIRST_WEIGHTS,
          "first_starts.hex", "first_weights.hex"
      ) mixer (
          .clk(clk), .clear(clear), .clear_address(clear_address),
          .in_valid(centred_valid), .in_value(centred),
          .out_valid(halfway_valid), .out_value(halfway)
      );
    end else begin : without_first
      assign {halfway_valid, halfway} = {centred_valid, centred};
    end
    if (MIXERS > 1) begin : with_second
      pufkit_mixer #(
          FIRST_OUTPUTS, SECOND_OUTPUTS, SECOND_TERMS, SECOND_STRIDE, SECOND_WEIGHTS,
          "second_starts.hex", "second_weights.hex"
      ) mixer (
          .clk(clk), .clear(clear), .clear_address(clear_address),
          .in_valid(halfway_valid), .in_value(halfway), .out_valid(mixed_valid), .out_value(mixed)
      );
    end else begin : without_second
      assign {mixed_valid, mixed} = {halfway_valid, halfway};
    end
  endgenerate
  pufkit_normaliser #(NODES, IGNORES_SPIKES) normaliser (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .in_valid(mixed_valid), .in_value(mixed), .out_valid(normalised_valid), .out_value(normalised)
  );
  pufkit_standardiser #(
      NODES, NARROW_SHIFT, LEAST_VALUE, MOST_VALUE, SCALE_PLACES, ZERO_READING, READING_BITS,
      HIGHEST_READING
  ) standardiser (
      .clk(clk), .clear(clear), .in_valid(normalised_valid), .in_value(normalised),
      .reading_valid(reading_valid), .reading(reading)
  );
endmodule

`default_nettype wire
