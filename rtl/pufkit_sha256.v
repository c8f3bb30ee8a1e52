`default_nettype none

// SHA-256 (FIPS 180-4) of fewer than 65,536 bytes, at a byte or a round a cycle.
// Once the digest has been taken, it starts afresh.
module pufkit_sha256 (
    input wire clk,
    input wire clear,
    input wire in_valid,
    output wire in_ready,
    input wire [7:0] in_byte,
    // Raising `digest_ready` ends the message. The words of the digest come last to first, and
    // each with its first byte first.
    output wire digest_valid,
    input wire digest_ready,
    output wire [7:0] digest_byte
);
  // The fractions of the square roots of the first 8 primes, and of the cube roots of the first 64.
  localparam [255:0] INITIAL = 256'h6a09e667_bb67ae85_3c6ef372_a54ff53a_510e527f_9b05688c_1f83d9ab_5be0cd19;
  localparam [2047:0] CONSTANTS = {
    256'h428a2f98_71374491_b5c0fbcf_e9b5dba5_3956c25b_59f111f1_923f82a4_ab1c5ed5,
    256'hd807aa98_12835b01_243185be_550c7dc3_72be5d74_80deb1fe_9bdc06a7_c19bf174,
    256'he49b69c1_efbe4786_0fc19dc6_240ca1cc_2de92c6f_4a7484aa_5cb0a9dc_76f988da,
    256'h983e5152_a831c66d_b00327c8_bf597fc7_c6e00bf3_d5a79147_06ca6351_14292967,
    256'h27b70a85_2e1b2138_4d2c6dfc_53380d13_650a7354_766a0abb_81c2c92e_92722c85,
    256'ha2bfe8a1_a81a664b_c24b8b70_c76c51a3_d192e819_d6990624_f40e3585_106aa070,
    256'h19a4c116_1e376c08_2748774c_34b0bcb5_391c0cb3_4ed8aa4a_5b9cca4f_682e6ff3,
    256'h748f82ee_78a5636f_84c87814_8cc70208_90befffa_a4506ceb_bef9a3f7_c67178f2
  };
  localparam [1:0] FILL = 0, COMPRESS = 1, ADD = 2;

  function [31:0] turned(input [31:0] word, input integer by);
    turned = word >> by | word << (32 - by);
  endfunction

  reg [1:0] phase;
  // The byte of the block, the round, or the step of the addition.
  reg [5:0] step;
  reg [15:0] length;
  reg is_padding, is_final;
  reg [23:0] first_bytes;
  // The next 16 words of the schedule, the first of them highest.
  reg [511:0] schedule;
  reg [31:0] constant;
  reg [31:0] a, b, c, d, e, f, g, h;
  reg [255:0] chained;

  wire [5:0] next_step = step + 1'b1;
  wire [31:0] length_bits = {13'd0, length, 3'd0};
  wire [7:0] length_byte = length_bits[{~step[1:0], 3'd0}+:8];
  wire [7:0] padding = !is_padding ? 8'h80 : is_final && step[2] ? length_byte : 8'd0;
  wire pads = digest_ready || is_padding;
  wire [7:0] next_byte = pads ? padding : in_byte;
  assign in_ready = phase == FILL;

  wire [31:0] w0 = schedule[511:480], w1 = schedule[479:448];
  wire [31:0] w9 = schedule[223:192], w14 = schedule[63:32];
  wire [31:0] w16 = w0 + (turned(w1, 7) ^ turned(w1, 18) ^ w1 >> 3)
      + w9 + (turned(w14, 17) ^ turned(w14, 19) ^ w14 >> 10);
  wire [31:0] t1 = h + constant + w0
      + (turned(e, 6) ^ turned(e, 11) ^ turned(e, 25)) + (e & f | ~e & g);
  wire [31:0] t2 = (turned(a, 2) ^ turned(a, 13) ^ turned(a, 22)) + (a & b | a & c | b & c);

  // The working words pass one adder, and come back as the next chained ones.
  wire [31:0] sum = chained[31:0] + h;
  assign digest_valid = phase == ADD && is_final;
  assign digest_byte  = sum[{~step[1:0], 3'd0}+:8];
  wire adds = !is_final || digest_ready && &step[1:0];
  wire is_taken = digest_valid && digest_ready && &step[4:0];

  always @(posedge clk) begin
    constant <= CONSTANTS[{~next_step, 5'd0}+:32];
    case (phase)
      FILL:
      if (in_valid || pads) begin
        step <= next_step;
        first_bytes <= {first_bytes[15:0], next_byte};
        if (&step[1:0]) schedule <= {schedule[479:0], first_bytes, next_byte};
        if (&step) phase <= COMPRESS;
        if (pads) is_padding <= 1'b1;
        else length <= length + 1'b1;
        if (pads && step == 55) is_final <= 1'b1;
      end
      COMPRESS: begin
        step <= next_step;
        schedule <= {schedule[479:0], w16};
        {a, b, c, d, e, f, g, h} <= {t1 + t2, a, b, c, d + t1, e, f, g};
        if (&step) phase <= ADD;
      end
      default: begin
        if (!is_final || digest_ready) step <= next_step;
        if (adds) begin
          {a, b, c, d, e, f, g, h} <= {sum, a, b, c, d, e, f, g};
          chained <= {sum, chained[255:32]};
        end
        if (!is_final && &step[2:0]) {phase, step} <= {FILL, 6'd0};
      end
    endcase
    if (clear || is_taken) begin
      {phase, step, length, is_padding, is_final, first_bytes, schedule, constant} <= 0;
      {a, b, c, d, e, f, g, h} <= INITIAL;
      chained <= INITIAL;
    end
  end
endmodule

`default_nettype wire
