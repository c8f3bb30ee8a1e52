`default_nettype none

// A memory with one port to write and one to read. Data follows its address by a cycle.
// No module uses a word that it reads in the cycle in which it writes it.
module pufkit_ram #(
    parameter integer WIDTH = 8,
    parameter integer ADDRESS_BITS = 8
) (
    input wire clk,
    // While `clear` is high, zeros go to `clear_address`, which passes through all addresses.
    input wire clear,
    input wire [15:0] clear_address,
    input wire write,
    input wire [ADDRESS_BITS-1:0] write_address,
    input wire [WIDTH-1:0] write_data,
    input wire [ADDRESS_BITS-1:0] read_address,
    output reg [WIDTH-1:0] read_data
);
  (* no_rw_check *) reg [WIDTH-1:0] words[0:(1<<ADDRESS_BITS)-1];

  wire [ADDRESS_BITS-1:0] address = clear ? clear_address[ADDRESS_BITS-1:0] : write_address;
  wire unused = &clear_address;

  always @(posedge clk) begin
    if (write || clear) words[address] <= clear ? {WIDTH{1'b0}} : write_data;
    read_data <= words[read_address];
  end

`ifdef PUFKIT_CHECKS
  integer at;
  always @(negedge clear)
    if ($time > 0) begin
      for (at = 0; at < 1 << ADDRESS_BITS; at = at + 1)
        if (words[at] !== 0) $display("FAIL: word %0d of %m was not cleared", at);
      if (read_data !== 0) $display("FAIL: the output of %m was not cleared");
    end
`endif
endmodule

`default_nettype wire
