`default_nettype none

// The core as an 8-bit slave on a classic Wishbone B4 bus. An access that the core is not ready
// for ends in a retry. Whoever can write the pin here can plant a key, and whoever can read gets it.
//
//   0  write  a byte of a count, the lowest of its four first
//   1  write  a byte of the pin
//   2  write  a byte of the helper data
//   3  write  a byte of the context
//   4  write  ends the context
//   5  read   a byte of the key, which is 0 after a refusal
//   6  read   bit 0: a byte of the key is waiting; bit 1: it is a refusal; bit 2: the core is clearing
module pufkit_wishbone (
    input wire clk_i,
    input wire rst_i,
    input wire cyc_i,
    input wire stb_i,
    input wire we_i,
    input wire [2:0] adr_i,
    input wire [7:0] dat_i,
    output wire [7:0] dat_o,
    output wire ack_o,
    output wire rty_o,
    output wire err_o
);
  wire is_access = cyc_i && stb_i;
  wire [4:0] writes = is_access && we_i ? 5'd1 << adr_i : 5'd0;
  wire reads_key = is_access && !we_i && adr_i == 5;
  wire reads_status = is_access && !we_i && adr_i == 6;

  reg [23:0] lower_bytes;
  reg [1:0] bytes_taken;
  wire is_clearing, count_ready, pin_ready, helper_ready, context_ready, key_valid, key_refused;
  wire [7:0] key;

  pufkit_core core (
      .clk(clk_i), .reset(rst_i), .is_clearing(is_clearing),
      .count_valid(writes[0] && &bytes_taken), .count_ready(count_ready), .count({dat_i, lower_bytes}),
      .pin_valid(writes[1]), .pin_ready(pin_ready), .pin(dat_i),
      .helper_valid(writes[2]), .helper_ready(helper_ready), .helper(dat_i),
      .context_valid(|writes[4:3]), .context_ready(context_ready),
      .context_byte(dat_i), .context_end(writes[4]),
      .key_valid(key_valid), .key_ready(reads_key), .key(key), .key_refused(key_refused)
  );

  wire [4:0] are_ready = {context_ready, context_ready, helper_ready, pin_ready, count_ready};
  assign ack_o = |(writes & are_ready) || reads_key && key_valid || reads_status;
  assign err_o = is_access && !(|writes || reads_key || reads_status);
  assign rty_o = is_access && !ack_o && !err_o;
  assign dat_o = reads_key ? key : reads_status ? {5'd0, is_clearing, key_refused, key_valid} : 8'd0;

  always @(posedge clk_i)
    if (is_clearing) {lower_bytes, bytes_taken} <= 0;
    else if (writes[0] && count_ready) begin
      lower_bytes <= {dat_i, lower_bytes[23:8]};
      bytes_taken <= bytes_taken + 1'b1;
    end
endmodule

`default_nettype wire
