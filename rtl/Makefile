# Simulates and synthesises the core. README.md explains the targets.
SIMULATOR ?= icarus
SEED ?= 1
CASES ?= 100000
MAKEFLAGS += --no-print-directory --no-builtin-rules
.SILENT:
.DELETE_ON_ERROR:

CORE := $(wildcard pufkit_*.v)
PROFILE := pufkit_profile.vh $(wildcard *.hex)
CELLS = $(or $(YOSYS_SHARE),$(dir $(shell command -v yosys))../share/yosys)/ice40/cells_sim.v
# How each simulator runs what it has built.
icarus := vvp -n
verilator :=
BENCH := build/$(SIMULATOR)/$(if $(filter-out 0,$(NETLIST)),netlist,run)
$(if $(filter icarus verilator,$(SIMULATOR)),,$(error SIMULATOR must be icarus or verilator))

# These go to run.sh as they were typed, and never come from the environment.
is_given = $(filter command,$(origin $(1)))
typed = $(if $(call is_given,$(1)),$(value $(1)))
override HAS_PIN := $(call is_given,PIN)
override HELPER := $(call typed,HELPER)
override READOUT := $(call typed,READOUT)
override CONTEXT := $(call typed,CONTEXT)
override PIN := $(call typed,PIN)
CALLER := $(PWD)
export HELPER READOUT CONTEXT HAS_PIN PIN CALLER

.PHONY: test cleared run lint synth place clean

test: build/$(SIMULATOR)/test
	$($(SIMULATOR)) $< +seed=$(SEED) +cases=$(CASES) >build/test.log
	! grep FAIL build/test.log && grep PASS build/test.log

cleared: build/icarus/test
	$(icarus) $< +dump >build/test.log
	! grep FAIL build/test.log
	awk '/^\$$var reg/ { names[$$4] = $$5; regs++ } /^b[01z]*x/ { id = $$2 } /^x/ { id = substr($$0, 2) } \
		id in names { print "FAIL: " names[id] " is not cleared"; failed = 1 } { id = "" } \
		END { if (failed || !regs) exit 1; print "PASS: " regs " registers are cleared" }' build/cleared.vcd

run: $(BENCH)
	sh run.sh $($(SIMULATOR)) $<

lint:
	verilator --lint-only -Wall --top-module pufkit_wishbone $(CORE)
	verilator --lint-only -Wall --timing --top-module run_bench run_bench.v $(CORE)
	verilator --lint-only -Wall --timing -DPUFKIT_CHECKS --top-module test_bench test_bench.v $(CORE)

synth: build/core.json
	grep -E 'SB_(LUT4|DFF|RAM|MAC)' build/cells.txt

place: build/core.json
	nextpnr-ice40 --up5k --package sg48 --freq 20 --pcf-allow-unconstrained --seed $(SEED) \
		--json $< --asc build/core.asc --log build/place.log --quiet
	grep -E 'ICESTORM_(LC|RAM|DSP):' build/place.log
	grep 'Max frequency' build/place.log | tail -n 1

clean:
	rm -rf build

build/core.json: $(CORE) $(PROFILE)
	mkdir -p build
	yosys -q -l build/synth.log -p 'read_verilog -defer $(CORE); synth_ice40 -dsp -top pufkit_wishbone -json $@' \
		-p 'tee -q -o build/cells.txt stat; splitnets; write_verilog -noattr build/netlist.v' >&2

build/icarus/%: %_bench.v $(CORE) $(PROFILE)
	mkdir -p $(@D)
	iverilog -g2005 -DPUFKIT_CHECKS -s $*_bench -o $@ $< $(CORE)

build/verilator/%: %_bench.v $(CORE) $(PROFILE)
	mkdir -p $(@D)
	verilator --binary -DPUFKIT_CHECKS --top-module $*_bench --Mdir $@.d -o ../$* $< $(CORE) >$@.log

build/icarus/netlist: run_bench.v build/core.json
	mkdir -p $(@D)
	iverilog -g2012 -DNO_ICE40_DEFAULT_ASSIGNMENTS -s run_bench -o $@ $< build/netlist.v $(CELLS)

build/verilator/netlist: run_bench.v build/core.json
	mkdir -p $(@D)
	verilator --binary -DNO_ICE40_DEFAULT_ASSIGNMENTS -Wno-fatal -Wno-lint -Wno-style --timescale 1ps/1ps \
		-MAKEFLAGS OPT_FAST=-O0 --top-module run_bench --Mdir $@.d -o ../netlist $< build/netlist.v $(CELLS) >$@.log 2>&1
