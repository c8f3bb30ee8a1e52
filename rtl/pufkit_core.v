`default_nettype none

// Reproduces the key of an enrolled device from one readout.
//
// A stream moves one item in each cycle in which its valid and its ready are both high. The core
// takes the pin and then the helper data, takes the counts at any time, and takes the context
// last. It then gives the bytes of the key, clears itself, and is ready for the next readout.
// When it is ready or valid depends on nothing but the profile and the other ends of the streams.
module pufkit_core (
    input wire clk,
    // Synchronous. It must be high for a cycle after power-up, and may come at any time.
    input wire reset,
    // High while the memories and registers are being cleared, after a reset and after each key.
    output reg is_clearing,

    input wire count_valid,
    output wire count_ready,
    input wire [31:0] count,

    // 32 bytes from trusted storage: the digest of the helper data, or the pin of the secret.
    input wire pin_valid,
    output wire pin_ready,
    input wire [7:0] pin,

    // The bytes of the helper file.
    input wire helper_valid,
    output wire helper_ready,
    input wire [7:0] helper,

    // Up to 65,000 bytes, and then one item with `context_end`, whose byte is ignored.
    input wire context_valid,
    output wire context_ready,
    input wire [7:0] context_byte,
    input wire context_end,

    // KEY_BYTES bytes. If there is no key, they come with `key_refused` and are zeros.
    output wire key_valid,
    input wire key_ready,
    output wire [7:0] key,
    output wire key_refused
);
  `include "pufkit_profile.vh"
  // No memory has more addresses than this.
  localparam integer LAST_ADDRESS = (1 << $clog2(8 * HELPER_BYTES + RAW_VALUES)) - 1;

  reg [15:0] clear_address;
  wire is_finished;
  always @(posedge clk)
    if (reset || is_finished && !is_clearing) {is_clearing, clear_address} <= {1'b1, 16'd0};
    else if (is_clearing) begin
      is_clearing <= clear_address != LAST_ADDRESS[15:0];
      clear_address <= (clear_address + 1'b1) & LAST_ADDRESS[15:0];
    end

  wire front_is_ready, keys_are_ready, decoder_is_ready;
  assign count_ready  = front_is_ready && !is_clearing;
  // The helper data is read once, and goes to the hash and to the decoder alike.
  assign helper_ready = keys_are_ready && decoder_is_ready;

  wire reading_valid, message_valid, message_ready;
  wire [READING_BITS-1:0] reading;
  wire [7:0] message;

  pufkit_front front (
      .clk(clk), .clear(is_clearing), .clear_address(clear_address),
      .count_valid(count_valid), .count_ready(front_is_ready), .count(count),
      .reading_valid(reading_valid), .reading(reading)
  );
  pufkit_decoder decoder (
      .clk(clk), .clear(is_clearing), .clear_address(clear_address),
      .reading_valid(reading_valid), .reading(reading),
      .helper_valid(helper_valid && keys_are_ready), .helper_ready(decoder_is_ready), .helper(helper),
      .message_valid(message_valid), .message_ready(message_ready), .message(message)
  );
  pufkit_keys #(PROFILE_DIGEST, HELPER_BYTES, (MESSAGE_BITS + 7) / 8, KEY_BYTES) keys (
      .clk(clk), .clear(is_clearing), .clear_address(clear_address),
      .pin_valid(pin_valid), .pin_ready(pin_ready), .pin(pin),
      .helper_valid(helper_valid && decoder_is_ready), .helper_ready(keys_are_ready), .helper(helper),
      .message_valid(message_valid), .message_ready(message_ready), .message(message),
      .context_valid(context_valid), .context_ready(context_ready),
      .context_byte(context_byte), .context_end(context_end),
      .key_valid(key_valid), .key_ready(key_ready), .key(key), .key_refused(key_refused),
      .is_finished(is_finished)
  );
endmodule

`default_nettype wire
