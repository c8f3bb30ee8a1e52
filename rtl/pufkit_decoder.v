`default_nettype none

// Multistage decoding: from the readings and the helper data to the bytes of the message.
module pufkit_decoder (
    clk, clear, clear_address, reading_valid, reading, helper_valid, helper_ready, helper,
    message_valid, message_ready, message
);
  `include "pufkit_profile.vh"
  input wire clk, clear;
  input wire [15:0] clear_address;
  input wire reading_valid;
  input wire [READING_BITS-1:0] reading;
  input wire helper_valid;
  output wire helper_ready;
  input wire [7:0] helper;
  // The first bit is the lowest, and zeros follow the last.
  output wire message_valid;
  input wire message_ready;
  output reg [7:0] message;

  localparam integer INPUT_BITS = $clog2(LEVELS * NODES);

  wire has_payload, is_finished, is_frozen, syndrome;
  wire [$clog2(NODES)-1:0] node;
  wire [(SUBREGION_BITS > 0 ? SUBREGION_BITS : 1)-1:0] subregion;
  wire llr_valid, word_valid, word_bit, input_valid, guess;
  wire [7:0] llr;
  reg [INPUT_BITS-1:0] input_number;
  reg [3:0] bits_gathered;
  assign message_valid = bits_gathered[3];
  wire input_ready = is_frozen || !message_valid;

  pufkit_payload #(HELPER_BYTES, NODES, SUBREGION_BITS, LEVELS * NODES - MESSAGE_BITS) payload (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .helper_valid(helper_valid), .helper_ready(helper_ready), .helper(helper),
      .is_loaded(has_payload), .node(node), .subregion(subregion),
      .advance(input_valid && is_frozen), .syndrome(syndrome)
  );
  pufkit_demapper #(NODES, LEVELS, SUBREGION_BITS, READING_BITS, ROW_BITS) demapper (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .reading_valid(reading_valid), .reading(reading),
      .has_subregions(has_payload), .node(node), .subregion(subregion),
      .llr_valid(llr_valid), .llr(llr), .word_valid(word_valid), .word_bit(word_bit),
      .is_finished(is_finished)
  );
  pufkit_sc #(NODES) sc (
      .clk(clk), .clear(clear), .clear_address(clear_address), .llr_valid(llr_valid), .llr(llr),
      .input_valid(input_valid), .input_ready(input_ready), .guess(guess),
      .decision(is_frozen ? syndrome : guess), .word_valid(word_valid), .word_bit(word_bit)
  );
  // SC takes at least three cycles from one input to the next, so both memories keep up.
  pufkit_rom #(1, INPUT_BITS, "frozen.hex") frozen (
      .clk(clk), .address(input_number), .data(is_frozen)
  );

  always @(posedge clk) begin
    if (input_valid && input_ready) input_number <= input_number + 1'b1;
    if (message_valid) begin
      if (message_ready) bits_gathered <= 0;
    end else if (is_finished || input_valid && !is_frozen) begin
      message <= {guess && !is_finished, message[7:1]};
      bits_gathered <= bits_gathered + 1'b1;
    end
    if (clear) {input_number, bits_gathered, message} <= 0;
  end
endmodule

`default_nettype wire
