`default_nettype none

// Successive cancellation with the min-sum rule, for a polar code of any length.
//
// A part of the word is (left XOR right) followed by right, and left has the larger half. The
// walk goes down to every input, whatever is frozen, so its time depends on the length alone.
// An LLR is a sign and a size of 7 bits.
module pufkit_sc #(
    parameter integer NODES = 16
) (
    input wire clk,
    input wire clear,
    input wire [15:0] clear_address,
    input wire llr_valid,
    input wire [7:0] llr,
    // The inputs of the code in their order. `guess` is what the LLR says, and `decision` holds.
    output wire input_valid,
    input wire input_ready,
    output wire guess,
    input wire decision,
    // The word that those inputs make.
    output wire word_valid,
    output wire word_bit
);
  localparam integer BITS = $clog2(NODES);
  // Each phase but DECIDE is a pass over the part at hand. LOAD and EMIT are those of a part
  // above the word, whose left half the word is.
  localparam [2:0] LOAD = 0, LEFT = 1, RIGHT = 2, JOIN = 3, DECIDE = 4, EMIT = 5;
  localparam integer LAST_ABOVE = 2 * NODES - 1;

  reg [2:0] phase;
  // The length of the part, less one.
  reg [BITS:0] last;
  // A single 1 that moves down with the walk. It is also where the part's LLRs lie.
  reg [BITS+1:0] depth;
  // For each part above this one, whether its length is odd and whether the walk went right.
  reg [BITS-1:0] are_odd, went_right;
  reg [BITS-1:0] decided;

  // A pass reads at `at`, and writes its result a cycle later. Its last result ends it.
  reg [BITS-1:0] at;
  reg has_operands, is_ending;
  wire is_right = phase == RIGHT;
  wire [BITS:0] twice_half_last = last - {{BITS{1'b0}}, is_right || phase == JOIN};
  wire [BITS-1:0] half_last = twice_half_last[BITS:1];
  wire reads = !is_ending && (phase == LOAD ? llr_valid : phase != DECIDE);
  wire unused = twice_half_last[0];

  // The first half of each part's LLRs is in one memory and the second in another, so that a
  // pair takes one cycle.
  reg [BITS-1:0] put;
  reg puts_second;
  wire descends = phase == LOAD || phase == LEFT || is_right;
  wire [7:0] first, second, result;
  pufkit_ram #(8, BITS) first_halves (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(has_operands && descends && !puts_second), .write_address(depth[BITS+1:2] | put),
      .write_data(result), .read_address(depth[BITS:1] | at), .read_data(first)
  );
  pufkit_ram #(8, BITS) second_halves (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(has_operands && descends && puts_second), .write_address(depth[BITS+1:2] | put),
      .write_data(result), .read_address(depth[BITS:1] | at), .read_data(second)
  );

  // The bits of each finished part lie at its place in the word, and end at `decided`. Two
  // copies let a pair be read in one cycle.
  wire [BITS-1:0] cursor = decided + at;
  wire [BITS-1:0] left_address = cursor + ~(phase == JOIN ? last[BITS-1:0] : last[BITS:1]);
  reg [BITS-1:0] joined_address;
  wire left_bit, right_bit;
  wire decides = input_valid && input_ready;
  wire writes_bit = decides || has_operands && phase == JOIN;
  wire [BITS-1:0] bit_address = input_valid ? decided : joined_address;
  wire new_bit = input_valid ? decision : left_bit ^ right_bit;
  pufkit_ram #(1, BITS) left_bits (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(writes_bit), .write_address(bit_address), .write_data(new_bit),
      .read_address(left_address), .read_data(left_bit)
  );
  pufkit_ram #(1, BITS) right_bits (
      .clk(clk), .clear(clear), .clear_address(clear_address),
      .write(writes_bit), .write_address(bit_address), .write_data(new_bit),
      .read_address(cursor + ~half_last), .read_data(right_bit)
  );

  // To the left goes the smaller size with the product of the signs. The last LLR of a longer
  // first half has no partner, and passes as it is.
  wire is_alone = phase == LEFT && is_ending && !last[0];
  wire first_is_smaller = first[6:0] < second[6:0];
  wire [6:0] smaller = first_is_smaller || is_alone ? first[6:0] : second[6:0];
  wire [6:0] larger = first_is_smaller ? second[6:0] : first[6:0];
  wire [7:0] of_left = {first[7] ^ (second[7] && !is_alone), smaller};
  // To the right goes the sum, with the first negated if the left bit is 1.
  wire first_sign = first[7] ^ left_bit;
  wire opposed = first_sign != second[7];
  wire [7:0] total = {1'b0, larger} + {1'b0, smaller ^ {7{opposed}}} + {7'd0, opposed};
  wire [6:0] right_size = total[6:0] | {7{total[7] && !opposed}};
  wire [7:0] of_right = {first_is_smaller ? second[7] : first_sign, right_size};
  reg [7:0] loaded, latest;
  assign result = phase == LOAD ? loaded : is_right ? of_right : of_left;

  assign input_valid = phase == DECIDE;
  assign guess = latest[7] && latest[6:0] != 0;
  assign word_valid = has_operands && phase == EMIT;
  assign word_bit = left_bit;

  always @(posedge clk) begin
    has_operands <= reads;
    is_ending <= reads && at == half_last;
    loaded <= llr;
    joined_address <= left_address;
    if (reads) at <= at + 1'b1;
    if (has_operands) begin
      latest <= result;
      put <= put + 1'b1;
      if (put == half_last >> 1) {puts_second, put} <= {1'b1, {BITS{1'b0}}};
    end
    if (is_ending) {at, put, puts_second} <= 0;
    if (decides) decided <= decided + 1'b1;

    if (is_ending && descends) begin
      phase <= half_last == 0 ? DECIDE : LEFT;
      last <= {1'b0, half_last};
      depth <= depth >> 1;
      are_odd <= {are_odd[BITS-2:0], !last[0]};
      went_right <= {went_right[BITS-2:0], is_right};
    end else if (decides || is_ending && phase == JOIN) begin
      phase <= depth[BITS] ? EMIT : went_right[0] ? JOIN : RIGHT;
      // The part above is twice as long as this half, but for its odd bit.
      last <= {last[BITS-1:0] + {{(BITS - 1) {1'b0}}, are_odd[0] && went_right[0]}, !are_odd[0]};
      depth <= depth << 1;
      are_odd <= are_odd >> 1;
      went_right <= went_right >> 1;
    end else if (is_ending) begin
      phase   <= LOAD;
      decided <= 0;
    end

    if (clear) begin
      phase <= LOAD;
      last  <= LAST_ABOVE[BITS:0];
      depth <= 1 << (BITS + 1);
      {are_odd, went_right, decided, at, has_operands, is_ending, put, puts_second} <= 0;
      {joined_address, loaded, latest} <= 0;
    end
  end
endmodule

`default_nettype wire
