# The slow checks, for every core. CI runs one small case of each. Results go to out/signoff/.
SIGNOFF := out/signoff
SIGNOFF_CORES := compressor serial tkeo ctkeo lpc standalone codec qrs rhythm monitor
# The others have a claim that is still open, so `make prove-codec` and the like end in failure.
PROVED_CORES := compressor serial tkeo ctkeo qrs rhythm monitor

core_of = $(if $(filter serial,$1),compressor --set arch=serial,$1)
# The serial cores take many cycles a sample, so they get less of the record, and the monitor a faster UART.
bench_of = $(call core_of,$1) $(if $(filter lpc standalone codec monitor,$1),--samples 8192) \
	$(if $(filter monitor,$1),--set baud=3000000)
mutants_of = $(or $(MUTANTS),$(if $(filter lpc standalone codec,$1),100),$(if $(filter monitor,$1),50),200)

.PHONY: thorough signoff synth prove coverage mutate bitstream

# `make -k signoff` goes on past a core that fails.
signoff: thorough synth coverage mutate bitstream prove

thorough: $(READY)
	$(BIN)/pytest -n auto -m thorough

synth: $(SIGNOFF_CORES:%=synth-%)
prove: $(PROVED_CORES:%=prove-%)
coverage: $(SIGNOFF_CORES:%=coverage-%)
mutate: $(SIGNOFF_CORES:%=mutate-%)

# Shows a command's output and keeps a copy. A pipe to tee would lose the exit status.
report = mkdir -p $(SIGNOFF); $(BIN)/ecgrtl $1 > $(SIGNOFF)/$@.txt; status=$$?; cat $(SIGNOFF)/$@.txt; exit $$status

synth-%: $(READY)
	$(call report,synth $(call core_of,$*) --verify $(if $(filter monitor,$*),--samples 500))

prove-%: $(READY)
	$(call report,prove $(call core_of,$*))

coverage-%: $(READY)
	$(call report,coverage $(call bench_of,$*))

mutate-%: $(READY)
	$(call report,mutate $(call bench_of,$*) --mutants $(call mutants_of,$*))

bitstream: $(READY)
	$(call report,bitstream -o $(SIGNOFF)/monitor.bin)
