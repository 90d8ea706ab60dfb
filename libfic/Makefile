# `make` builds the library, static and shared, in build/, and the command ficdec here.
# For another platform, set CC, and BUILD to a folder of its own: see docs/libfic.md.

BUILD = build
CFLAGS = -O3
LDLIBS = -lm -pthread
WARNINGS = -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla -Wundef -Wcast-qual -Wwrite-strings

# The format needs every float operation rounded on its own.
COMPILE = $(CC) -std=c11 -ffp-contract=off -fPIC -fvisibility=hidden -DFIC_SHARED $(WARNINGS) \
	$(CFLAGS)

TABLES = ../fic/codec/format/tables
EMBEDDED = $(patsubst $(TABLES)/%.bin,$(BUILD)/%.inc,\
	$(wildcard $(TABLES)/*/*priors.bin $(TABLES)/*/*network.bin))
HEADERS = fic.h $(wildcard src/*.h src/*/*.h)
OBJECTS = $(patsubst src/%.c,$(BUILD)/%.o,$(wildcard src/*/*.c src/*.c))

all: $(BUILD)/libfic.a $(BUILD)/libfic.so ficdec

$(BUILD)/%.inc: $(TABLES)/%.bin
	@mkdir -p $(@D)
	od -An -v -tu1 $< | sed 's/[0-9][0-9]*/&,/g' >$@

$(BUILD)/tables.o: $(EMBEDDED)

$(BUILD)/%.o: src/%.c $(HEADERS)
	@mkdir -p $(@D)
	$(COMPILE) -I$(BUILD) -c $< -o $@

$(BUILD)/libfic.a: $(OBJECTS)
	$(AR) rcs $@ $^

$(BUILD)/libfic.so: $(OBJECTS)
	$(COMPILE) -shared $^ $(LDFLAGS) $(LDLIBS) -o $@

ficdec $(BUILD)/ficdec: ficdec.c $(OBJECTS)
	$(COMPILE) $^ $(LDFLAGS) $(LDLIBS) -o $@

$(BUILD)/tests/%.o: tests/%.c $(HEADERS)
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(BUILD)/probe $(BUILD)/fuzz: $(BUILD)/%: $(BUILD)/tests/%.o $(OBJECTS)
	$(COMPILE) $^ $(LDFLAGS) $(LDLIBS) -o $@

clean:
	rm -rf $(BUILD) ficdec

.PHONY: all clean
.DELETE_ON_ERROR:
