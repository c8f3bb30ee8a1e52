`default_nettype none

// Checks the pin and the helper data, and derives the key from the message by HKDF (RFC 5869).
//
// It runs a fixed list of jobs. Each is one hash or one HMAC, in steps that move some bytes from
// a source to a sink. Every job runs whatever the earlier ones found, and a refusal takes the
// place of the key at the very end.
module pufkit_keys #(
    parameter [255:0] PROFILE_DIGEST = 0,
    parameter integer HELPER_BYTES = 80,
    parameter integer MESSAGE_BYTES = 32,
    parameter integer KEY_BYTES = 32
) (
    input wire clk,
    input wire clear,
    input wire [15:0] clear_address,
    input wire pin_valid,
    output wire pin_ready,
    input wire [7:0] pin,
    input wire helper_valid,
    output wire helper_ready,
    input wire [7:0] helper,
    input wire message_valid,
    output wire message_ready,
    input wire [7:0] message,
    input wire context_valid,
    output wire context_ready,
    input wire [7:0] context_byte,
    input wire context_end,
    output wire key_valid,
    input wire key_ready,
    output wire [7:0] key,
    output wire key_refused,
    output wire is_finished
);
  // Places in the memory. SECRET is first the binding, and then the root key.
  localparam integer PIN = 0, SECRET = 32, RESULT = 64, HELPER = 96;
  localparam integer TAG = HELPER + HELPER_BYTES - 36, CHECKSUM = TAG + 32;
  localparam integer BITS = $clog2(HELPER + HELPER_BYTES + MESSAGE_BYTES);

  // Constant bytes, and where each string starts. A purpose is followed by a zero, by the bits of
  // its output as four bytes from the lowest, by any context, and by HKDF's counter.
  localparam integer KEY_BITS = 8 * KEY_BYTES;
  localparam [1023:0] TEXT = {
    PROFILE_DIGEST,
    "pufkit helper tag", 48'h00_00010000_01,
    "pufkit pin", 48'h00_c0000000_01,
    "pufkit key", 8'h00, KEY_BITS[7:0], KEY_BITS[15:8], 24'h0000_01,
    "pufkit:s", 264'd0
  };
  localparam integer OF_TAG = 32, OF_PIN = 55, OF_KEY = 71, COUNTER = 86, PIN_MARK = 87;

  localparam [2:0] MEMORY = 0, CONSTANT = 1, ZEROS = 2, DIGEST = 3;
  localparam [2:0] PIN_PORT = 4, HELPER_PORT = 5, MESSAGE = 6, CONTEXT = 7;
  // The first three go to the hash, and the last three are compared with the memory.
  localparam [2:0] HASH = 0, INNER_PAD = 1, OUTER_PAD = 2, STORE = 3;
  localparam [2:0] KEY_PORT = 4, REQUIRE = 5, AS_DIGEST_PIN = 6, AS_SECRET_PIN = 7;

  function [3*BITS+5:0] move(input integer count, input [2:0] of, input integer at,
                             input [2:0] into, input integer place);
    reg unused;
    begin
      move   = {count[BITS-1:0], of, at[BITS-1:0], into, place[BITS-1:0]};
      unused = &{count, at, place};
    end
  endfunction

  localparam [2:0] DIGEST_JOB = 0, CHECKSUM_JOB = 1, BINDING_JOB = 2;
  localparam [2:0] EXTRACT_JOB = 3, TAG_JOB = 4, PIN_JOB = 5, KEY_JOB = 6;
  reg [2:0] job;
  reg [3:0] step;
  reg [3*BITS+5:0] planned;
  always @* begin
    planned = 0;
    // Steps 2 to 4 give what is hashed, and step 9 takes the result. These make an HMAC of that.
    if (job >= EXTRACT_JOB)
      case (step)
        0: planned = move(32, MEMORY, SECRET, INNER_PAD, 0);
        1: planned = move(32, ZEROS, 0, INNER_PAD, 0);
        5: planned = move(32, DIGEST, 0, STORE, RESULT);
        6: planned = move(32, MEMORY, SECRET, OUTER_PAD, 0);
        7: planned = move(32, ZEROS, 0, OUTER_PAD, 0);
        8: planned = move(32, MEMORY, RESULT, HASH, 0);
        default: ;
      endcase
    if (step == 9) planned = move(32, DIGEST, 0, STORE, RESULT);
    case ({job, step})
      {DIGEST_JOB, 4'd0}: planned = move(32, PIN_PORT, 0, STORE, PIN);
      {DIGEST_JOB, 4'd1}: planned = move(HELPER_BYTES, HELPER_PORT, 0, STORE, HELPER);
      {DIGEST_JOB, 4'd2}: planned = move(HELPER_BYTES, MEMORY, HELPER, HASH, 0);
      {DIGEST_JOB, 4'd10}: planned = move(32, MEMORY, RESULT, AS_DIGEST_PIN, PIN);
      {CHECKSUM_JOB, 4'd2}: planned = move(CHECKSUM - HELPER, MEMORY, HELPER, HASH, 0);
      {CHECKSUM_JOB, 4'd10}: planned = move(4, MEMORY, RESULT, REQUIRE, CHECKSUM);
      {BINDING_JOB, 4'd2}: planned = move(32, CONSTANT, 0, HASH, 0);
      {BINDING_JOB, 4'd3}: planned = move(TAG - HELPER, MEMORY, HELPER, HASH, 0);
      {BINDING_JOB, 4'd9}: planned = move(32, DIGEST, 0, STORE, SECRET);
      {EXTRACT_JOB, 4'd2}: planned = move(MESSAGE_BYTES, MESSAGE, 0, HASH, 0);
      {EXTRACT_JOB, 4'd9}: planned = move(32, DIGEST, 0, STORE, SECRET);
      {TAG_JOB, 4'd2}: planned = move(OF_PIN - OF_TAG, CONSTANT, OF_TAG, HASH, 0);
      {TAG_JOB, 4'd10}: planned = move(32, MEMORY, RESULT, REQUIRE, TAG);
      {PIN_JOB, 4'd2}: planned = move(OF_KEY - OF_PIN, CONSTANT, OF_PIN, HASH, 0);
      {PIN_JOB, 4'd10}: planned = move(24, MEMORY, RESULT, AS_SECRET_PIN, PIN + 8);
      {PIN_JOB, 4'd11}: planned = move(8, CONSTANT, PIN_MARK, AS_SECRET_PIN, PIN);
      {KEY_JOB, 4'd2}: planned = move(COUNTER - OF_KEY, CONSTANT, OF_KEY, HASH, 0);
      // Its index stays at 0 until the context ends.
      {KEY_JOB, 4'd3}: planned = move(1, CONTEXT, 0, HASH, 0);
      {KEY_JOB, 4'd4}: planned = move(1, CONSTANT, COUNTER, HASH, 0);
      {KEY_JOB, 4'd10}: planned = move(KEY_BYTES, MEMORY, RESULT, KEY_PORT, 0);
      default: ;
    endcase
  end

  // After PLAN, each byte goes through the other three phases.
  localparam [1:0] PLAN = 0, FETCH = 1, TAKE = 2, GIVE = 3;
  reg [1:0] phase;
  reg [BITS-1:0] length, from, to, index;
  reg [2:0] source, sink;
  reg [7:0] text, held;
  reg is_damaged, is_not_digest_pin, is_not_secret_pin;

  // The words of a digest come last to first.
  wire [BITS-1:0] offset = source == DIGEST ? index ^ 28 : index;
  wire [BITS-1:0] address = (phase == FETCH ? from : to) + offset;
  wire [7:0] stored, digest_byte;
  wire digest_valid, hash_ready;
  wire takes = phase == TAKE, gives = phase == GIVE, is_hashed = sink < STORE;

  pufkit_ram #(8, BITS) memory (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(gives && sink == STORE), .write_address(address), .write_data(held),
      .read_address(address), .read_data(stored)
  );
  pufkit_sha256 hash (
      .clk(clk), .clear(clear), .in_valid(gives && is_hashed), .in_ready(hash_ready),
      .in_byte(held ^ (sink == INNER_PAD ? 8'h36 : sink == OUTER_PAD ? 8'h5c : 8'h00)),
      .digest_valid(digest_valid), .digest_ready(takes && source == DIGEST),
      .digest_byte(digest_byte)
  );

  reg is_offered;
  reg [7:0] offered;
  always @*
    case (source)
      MEMORY: {is_offered, offered} = {1'b1, stored};
      CONSTANT: {is_offered, offered} = {1'b1, text};
      ZEROS: {is_offered, offered} = {1'b1, 8'd0};
      DIGEST: {is_offered, offered} = {digest_valid, digest_byte};
      PIN_PORT: {is_offered, offered} = {pin_valid, pin};
      HELPER_PORT: {is_offered, offered} = {helper_valid, helper};
      MESSAGE: {is_offered, offered} = {message_valid, message};
      default: {is_offered, offered} = {context_valid, context_byte};
    endcase
  assign pin_ready = takes && source == PIN_PORT;
  assign helper_ready = takes && source == HELPER_PORT;
  assign message_ready = takes && source == MESSAGE;
  assign context_ready = takes && source == CONTEXT;

  wire is_accepted = !is_damaged && !(is_not_digest_pin && is_not_secret_pin);
  assign key_valid = gives && sink == KEY_PORT;
  assign key = key_valid && is_accepted ? held : 8'd0;
  assign key_refused = key_valid && !is_accepted;
  assign is_finished = job > KEY_JOB;

  wire ends_step = phase == FETCH && index == length || context_valid && context_ready && context_end;
  wire differs = gives && held != stored;

  always @(posedge clk) begin
    text <= TEXT[{~address[6:0], 3'd0}+:8];
    case (phase)
      PLAN: begin
        {length, source, from, sink, to} <= planned;
        phase <= FETCH;
      end
      FETCH: phase <= TAKE;
      TAKE: if (is_offered) {phase, held} <= {GIVE, offered};
      default:
      if (is_hashed ? hash_ready : !key_valid || key_ready) begin
        if (source != CONTEXT) index <= index + 1'b1;
        phase <= FETCH;
      end
    endcase
    if (ends_step) begin
      {phase, index} <= {PLAN, {BITS{1'b0}}};
      {job, step} <= step == 11 ? {job + 1'b1, 4'd0} : {job, step + 1'b1};
    end
    if (differs && sink == REQUIRE) is_damaged <= 1'b1;
    if (differs && sink == AS_DIGEST_PIN) is_not_digest_pin <= 1'b1;
    if (differs && sink == AS_SECRET_PIN) is_not_secret_pin <= 1'b1;
    if (clear) begin
      {job, step, phase, length, from, to, index, source, sink, text, held} <= 0;
      {is_damaged, is_not_digest_pin, is_not_secret_pin} <= 0;
    end
  end
endmodule

`default_nettype wire
