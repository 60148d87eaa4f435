# `make` builds the program as usual; `make fuzz-expand` builds it instrumented and finds its bug.
CFLAGS = -O2 -Wall -Wextra

expand: main.o template.o
	$(CC) $(LDFLAGS) -o $@ $^

main.o template.o: template.h

clean:
	rm -f expand *.o

.PHONY: clean

# In your own project: -include node_modules/bunny-fuzzer/toolchain/bunny.mk
include ../../toolchain/bunny.mk
fuzz-expand: BUNNY_SEEDS = seeds
