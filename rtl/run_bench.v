`default_nettype none

// Gives the core one readout over its bus, and prints the key or "no key".
// The file +writes=FILE has an address and a byte in hex on each line.
module run_bench;
  `include "pufkit_profile.vh"
  localparam [2:0] KEY = 5, STATUS = 6;

  reg clk = 0, reset = 1, is_active = 0, is_write = 0;
  reg [2:0] address = 0;
  reg [7:0] written = 0;
  wire [7:0] data;
  wire ack, retry, error;
  pufkit_wishbone core (
      .clk_i(clk), .rst_i(reset), .cyc_i(is_active), .stb_i(is_active), .we_i(is_write),
      .adr_i(address), .dat_i(written), .dat_o(data), .ack_o(ack), .rty_o(retry), .err_o(error)
  );
  initial forever #2 clk = !clk;

  // One access, repeated until it is taken. The bus changes between the rising edges.
  reg [7:0] answer;
  task access(input writes, input [2:0] at, input [7:0] value);
    begin
      @(negedge clk) {is_active, is_write, address, written} = {1'b1, writes, at, value};
      #1 while (retry) #4;
      if (!ack || error) $display("FAIL: the bus gave an error at address %0d", at);
      answer = data;
    end
  endtask

  reg [8*1024-1:0] path;
  reg [2:0] next_address;
  reg [7:0] next_byte;
  reg is_refused;
  reg [8*KEY_BYTES-1:0] key = 0;
  integer file;
  initial begin
    if ($value$plusargs("writes=%s", path)) file = $fopen(path, "r");
    repeat (3) @(negedge clk);
    reset = 0;
    while ($fscanf(file, "%h %h\n", next_address, next_byte) == 2) access(1, next_address, next_byte);
    answer = 0;
    while (!answer[0]) access(0, STATUS, 0);
    is_refused = answer[1];
    repeat (KEY_BYTES) begin
      access(0, KEY, 0);
      key = key << 8 | {{(8 * KEY_BYTES - 8) {1'b0}}, answer};
    end
    if (is_refused) $display("result no key");
    else $display("result %h", key);
    $finish;
  end
endmodule

`default_nettype wire
