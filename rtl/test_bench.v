`default_nettype none

// Holds the core against the model's values in vectors.hex, at every stage.
//
// It runs each case once with nothing in its way, and checks that the ports move in the same
// cycles as for every other case with as long a context. It then runs the case again with stalls
// at random, after a reset at a random time in another try. The last line is PASS, or else FAIL.
module test_bench;
  `include "pufkit_profile.vh"
  // Where the parts of a case start.
  localparam integer GIVES_KEY = 0, CONTEXT_LENGTH = 1, CONTEXT = 2, KEY = 66, PIN = 98, HELPER = 130;
  localparam integer COUNTS = HELPER + HELPER_BYTES, CENTRED = COUNTS + RAW_VALUES;
  localparam integer MIXED = CENTRED + RAW_VALUES, NORMALISED = MIXED + NODES;
  localparam integer READINGS = NORMALISED + NODES, LLRS = READINGS + NODES;
  localparam integer DECIDED = LLRS + LEVELS * NODES, LABELS = DECIDED + MESSAGE_BITS;
  localparam integer WORDS = LABELS + NODES;
  // No sound run takes this long.
  localparam integer TIME_LIMIT = 100000 + 2000 * RAW_VALUES;

  reg [31:0] words[0:WORDS-1];
  reg clk = 0, reset = 1, is_running = 0, has_stalls = 0;
  initial forever #2 clk = !clk;

  // A generator that both simulators run alike, and the streams that it lets move in this cycle.
  reg [31:0] random;
  wire [31:0] stirred = random ^ random << 13 ^ (random ^ random << 13) >> 17;
  wire [4:0] may_move = !is_running ? 5'd0 : has_stalls ? random[4:0] & random[9:5] : 5'h1f;

  // The items that have passed each port and stage.
  integer counts, pins, helpers, contexts, keys;
  integer centred, mixed, normalised, readings, llrs, decided, label_bits;
  wire is_clearing, count_ready, pin_ready, helper_ready, context_ready, key_valid, key_refused;
  wire count_valid = may_move[0] && counts < RAW_VALUES;
  wire pin_valid = may_move[1] && pins < 32;
  wire helper_valid = may_move[2] && helpers < HELPER_BYTES;
  wire context_valid = may_move[3] && contexts <= words[CONTEXT_LENGTH];
  wire [7:0] key;

  // Data that is not valid is noise.
  pufkit_core core (
      .clk(clk), .reset(reset), .is_clearing(is_clearing),
      .count_valid(count_valid), .count_ready(count_ready),
      .count(count_valid ? words[COUNTS+counts] : random),
      .pin_valid(pin_valid), .pin_ready(pin_ready), .pin(pin_valid ? words[PIN+pins][7:0] : random[7:0]),
      .helper_valid(helper_valid), .helper_ready(helper_ready),
      .helper(helper_valid ? words[HELPER+helpers][7:0] : random[7:0]),
      .context_valid(context_valid), .context_ready(context_ready),
      .context_byte(context_valid ? words[CONTEXT+contexts][7:0] : random[7:0]),
      .context_end(context_valid ? contexts == words[CONTEXT_LENGTH] : random[0]),
      .key_valid(key_valid), .key_ready(may_move[4]), .key(key), .key_refused(key_refused)
  );

  integer number, cycles;
  task check(input [8*16-1:0] stage, input integer at, input [31:0] found, input [31:0] expected);
    if (found !== expected) begin
      $display("FAIL: case %0d, %0s %0d: %h for %h", number, stage, at, found, expected);
      $finish;
    end
  endtask

  function [31:0] of_value(input [23:0] value);
    of_value = {{8{value[23]}}, value};
  endfunction
  function [31:0] of_llr(input [7:0] llr);
    of_llr = llr[7] ? -{25'd0, llr[6:0]} : {25'd0, llr[6:0]};
  endfunction

  // A hash of when the ports moved.
  reg [31:0] timing;
  wire [4:0] ports = {count_ready, pin_ready, helper_ready, context_ready, key_valid};

  initial if (!$value$plusargs("seed=%d", random)) random = 1;
  always @(posedge clk) begin
    random <= stirred ^ stirred << 5;
    if (!is_running) begin
      {counts, pins, helpers, contexts, keys, cycles, timing} <= 0;
      {centred, mixed, normalised, readings, llrs, decided, label_bits} <= 0;
    end else begin
      cycles <= cycles + 1;
      timing <= timing * 33 + {27'd0, ports};
      check("time limit", cycles, {31'd0, cycles > TIME_LIMIT}, 0);
      if (count_valid && count_ready) counts <= counts + 1;
      if (pin_valid && pin_ready) pins <= pins + 1;
      if (helper_valid && helper_ready) helpers <= helpers + 1;
      if (context_valid && context_ready) contexts <= contexts + 1;
      if (key_valid && may_move[4]) keys <= keys + 1;
      check("key", keys, {24'd0, key}, key_valid ? words[KEY+keys] : 0);
      check("refusal", keys, {31'd0, key_refused}, key_valid ? 1 - words[GIVES_KEY] : 0);
      if (core.front.centred_valid) begin
        check("centred", centred, of_value(core.front.centred), words[CENTRED+centred]);
        centred <= centred + 1;
      end
      if (core.front.mixed_valid) begin
        check("mixed", mixed, of_value(core.front.mixed), words[MIXED+mixed]);
        mixed <= mixed + 1;
      end
      if (core.front.normalised_valid) begin
        check("normalised", normalised, of_value(core.front.normalised), words[NORMALISED+normalised]);
        normalised <= normalised + 1;
      end
      if (core.reading_valid) begin
        check("reading", readings, {{(32 - READING_BITS) {1'b0}}, core.reading}, words[READINGS+readings]);
        readings <= readings + 1;
      end
      if (core.decoder.llr_valid) begin
        check("LLR", llrs, of_llr(core.decoder.llr), words[LLRS+llrs]);
        llrs <= llrs + 1;
      end
      if (core.decoder.sc.decides && !core.decoder.is_frozen) begin
        check("decided LLR", decided, of_llr(core.decoder.sc.latest), words[DECIDED+decided]);
        decided <= decided + 1;
      end
      if (core.decoder.word_valid) begin
        check("label bit", label_bits, {31'd0, core.decoder.word_bit},
              words[LABELS+label_bits%NODES] >> label_bits / NODES & 1);
        label_bits <= label_bits + 1;
      end
    end
  end

  // Runs the case until its key is out, or resets the core after so many cycles. Then it waits
  // for the core to clear itself.
  integer took;
  reg [31:0] moved;
  task run(input stalls, input integer most_cycles);
    begin
      {has_stalls, is_running} = {stalls, 1'b1};
      while (keys < KEY_BYTES && cycles < most_cycles) @(negedge clk);
      {took, moved} = {cycles, timing};
      reset = keys < KEY_BYTES;
      if (!reset) begin
        check("values checked", 0, centred + mixed + normalised + readings + llrs + decided + label_bits,
              RAW_VALUES + (3 + 2 * LEVELS) * NODES + MESSAGE_BITS);
      end
      is_running = 0;
      while (!is_clearing) @(negedge clk);
      reset = 0;
      while (is_clearing) @(negedge clk);
    end
  endtask

  // Reads the next word, after any lines of comment.
  integer file;
  reg [8*80-1:0] line;
  task read(output [31:0] word);
    while ($fscanf(file, "%h\n", word) != 1) check("end of file", 0, {31'd0, $fgets(line, file) == 0}, 0);
  endtask

  integer cases, at, usual_cycles = 0, most_cases;
  reg [31:0] usual_timing;
  wire unused = &line;
  initial begin
    file = $fopen("vectors.hex", "r");
    read(cases);
    if ($value$plusargs("cases=%d", most_cases) && most_cases < cases) cases = most_cases;
    check("cases", 0, {31'd0, cases < 2}, 0);
    @(negedge clk) reset = 0;
    while (is_clearing) @(negedge clk);
    // Icarus starts with every register unknown, so one that is known now has forgotten its past.
    if ($test$plusargs("dump")) begin
      $dumpfile("build/cleared.vcd");
      $dumpvars(0, core);
      #1 $finish;
    end
    for (number = 0; number < cases; number = number + 1) begin
      for (at = 0; at < WORDS; at = at + 1) read(words[at]);
      run(0, TIME_LIMIT + 2);
      if (words[CONTEXT_LENGTH] == 0) begin
        if (usual_cycles == 0) {usual_cycles, usual_timing} = {took, moved};
        check("cycles", 0, took, usual_cycles);
        check("timing", 0, moved, usual_timing);
      end
      run(1, random % took);
      run(1, TIME_LIMIT + 2);
    end
    $display("PASS: %0d cases; %0d cycles to the key with an empty context", cases, usual_cycles);
    $finish;
  end
endmodule

`default_nettype wire
