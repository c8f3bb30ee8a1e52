`default_nettype none

// A signed number in fewer bits. One that does not fit becomes the nearest that does.
module pufkit_saturate #(
    parameter integer FROM = 25,
    parameter integer TO = 24
) (
    input wire [FROM-1:0] wide,
    output wire [TO-1:0] narrow
);
  wire sign = wide[FROM-1];
  wire fits = wide[FROM-1:TO-1] == {(FROM - TO + 1) {sign}};
  assign narrow = fits ? wide[TO-1:0] : {sign, {(TO - 1) {!sign}}};
endmodule

`default_nettype wire
