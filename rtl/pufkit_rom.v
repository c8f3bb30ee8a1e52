`default_nettype none

// A table from a file of the profile. Data follows its address by a cycle.
module pufkit_rom #(
    parameter integer WIDTH = 8,
    parameter integer ADDRESS_BITS = 8,
    parameter FILE = ""
) (
    input wire clk,
    input wire [ADDRESS_BITS-1:0] address,
    output reg [WIDTH-1:0] data
);
  // Even a small table would take dozens of LUTs.
  (* rom_style = "block" *) reg [WIDTH-1:0] words[0:(1<<ADDRESS_BITS)-1];
  initial if (FILE != "") $readmemh(FILE, words);
  always @(posedge clk) data <= words[address];
endmodule

`default_nettype wire
