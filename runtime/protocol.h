/* The memory that the engine and the runtime share. This is its only definition: the addon hands the offsets and
 * constants to TypeScript.
 *
 * 1. The engine starts the target with the memory on BUNNY_MEMORY_FD, one end of a socket pair on BUNNY_DOORBELL_FD,
 *    and BUNNY_CHANNEL in its environment. A byte on the socket means only "look at the memory again".
 * 2. The runtime maps the memory and writes `runtime_version`. Each unit adds itself to the registry as it is loaded.
 * 3. With BUNNY_CHANNEL=serve, the runtime finishes the target's start-up, writes `server_pid` and rings. With
 *    BUNNY_CHANNEL=attach the program simply runs, and its counters and probes feed the memory.
 * 4. The engine writes a batch of inputs, increments `requested` and rings.
 * 5. The runtime runs inputs from `next` on. It judges each against `limits`, and appends a record to `finds` for the
 *    few that did something new. Then it copies `requested` to `completed` and rings.
 * 6. A fault ends the batch early, with `faulted` set and `next` at the input to blame. The engine sends the rest
 *    again. If the server itself dies, the engine starts another on the same memory, and site numbers stay the same.
 *
 * A program with its own main is given each input by the server: see delivery/.
 *
 * The memory is large but sparse: only pages in use exist.
 *
 * A bundle holds a program with its runtime, so this layout is a stored format: an engine must go on serving every
 * version that has been released. A later version therefore only adds to the end. `engine_version` stays that of the
 * layout before the additions, which every runtime checks; a runtime knows an older engine by the memory's size.
 */
#ifndef BUNNY_PROTOCOL_H
#define BUNNY_PROTOCOL_H

#include <stdint.h>

enum {
  BUNNY_PROTOCOL_VERSION = 3,
  BUNNY_RUNTIME_VERSION = 4,
  BUNNY_MEMORY_FD = 198,
  BUNNY_DOORBELL_FD = 199,
  /* Real-time signals that neither the C library nor most programs use. The first makes the running input print its
   * stack and die; the second ends the server and all its descendants. */
  BUNNY_SIGNAL_INTERRUPT = 61,
  BUNNY_SIGNAL_SHUTDOWN = 62,

  BUNNY_MAX_BATCH = 8192,
  BUNNY_MAX_INPUT = 1 << 24,
  BUNNY_INPUT_SPACE = 2 * BUNNY_MAX_INPUT,
  BUNNY_MAX_COUNTERS = 1 << 23,
  BUNNY_MAX_PROBES = 1 << 23,
  BUNNY_MAX_MODULES = 1024,
  BUNNY_MAX_UNITS = 1 << 16,
  BUNNY_TABLE_SPACE = 1 << 27,
  BUNNY_FIND_SPACE = 3 * BUNNY_MAX_COUNTERS,
  BUNNY_MAX_KEPT = 256,
  BUNNY_MAX_VALUE_FINDS = 256,
  /* Counts are told apart exactly up to here, so that each step of a loop that matches a signature is progress. */
  BUNNY_EXACT_COUNTS = 64,
  BUNNY_BANDS_PER_DOUBLING = 8,
  BUNNY_MAX_SUSPECTS = 256,
  BUNNY_KNOWN_CRASH_SLOTS = 1 << 14,
  BUNNY_RING_SLOTS = 1 << 14,
  BUNNY_EVENT_BYTES = 40,
  BUNNY_SAMPLE_EVERY = 16,
  BUNNY_MAX_PATH = 4096,
  BUNNY_LARGEST_PAGE = 1 << 16,
  BUNNY_MAX_HOST = 64,
  BUNNY_MAX_PARTS = 4096,
  BUNNY_OPTION_VARIABLES = 5,
  BUNNY_MAX_OPTIONS = 8192,
  /* How long a target may take to open its socket. */
  BUNNY_CONTACT_LIMIT_SECONDS = 10,
};

/* In the order of PROBE_KINDS in src/rewrite/site-table.ts. */
enum bunny_probe_kind {
  BUNNY_PROBE_COMPARE,
  BUNNY_PROBE_COMPARE_FLOAT,
  BUNNY_PROBE_SWITCH,
  BUNNY_PROBE_COMPARE_BYTES,
  BUNNY_PROBE_COMPARE_STRINGS,
  BUNNY_PROBE_SEARCH,
  BUNNY_PROBE_PARSE_NUMBER,
  BUNNY_PROBE_ENTER,
  BUNNY_PROBE_ARGUMENTS,
  BUNNY_PROBE_RETURN,
  BUNNY_PROBE_SNOOP,
  BUNNY_PROBE_RESUME,
  BUNNY_PROBE_KINDS,
};

/* What an open gate asks of its probe. */
enum {
  /* Send the values to the ring; for a comparison of memory, the bytes too. */
  BUNNY_GATE_RECORD = 1,
  /* Report a comparison that comes closer to equal than ever before, or a value of a class not seen before. */
  BUNNY_GATE_WATCH = 2,
  /* Shifted left by 0, 1 or 2: which of a call's values to watch, or to record as the text it points to. */
  BUNNY_GATE_VALUE = 4,
  /* With WATCH, on a size: report one that is greater than any before. Only since version 4 are there such sites. */
  BUNNY_GATE_GREATEST = 32,
};

enum { BUNNY_OUTCOME_LESS = 1, BUNNY_OUTCOME_EQUAL = 2, BUNNY_OUTCOME_GREATER = 4 };

enum bunny_delivery {
  BUNNY_DELIVER_STDIN,
  BUNNY_DELIVER_FILE,
  /* The rest use a socket. */
  BUNNY_DELIVER_TCP,
  BUNNY_DELIVER_UDP,
  BUNNY_DELIVER_LISTEN,
};

/* In `part_sizes`, in place of the size of a fixed part: the input up to its next separator, or all that is left. */
enum { BUNNY_PART_NEXT = -1, BUNNY_PART_REST = -2 };
/* The bytes 1e 42 50 31: a record separator, "BP" and the version of the format. */
enum { BUNNY_PART_SEPARATOR = 0x3150421e };

enum {
  BUNNY_BATCH_TIMED = 1,  /* Give each find its duration. */
  BUNNY_BATCH_PATHS = 2,  /* Fill `paths`. */
  BUNNY_BATCH_TRACED = 4, /* Mark the start of each input in the ring. */
  BUNNY_BATCH_RETIRE = 8, /* Run nothing: a harness's worker exits, and a fresh one takes its place. */
  /* After most inputs, look only at code that has been reached before. An input that leaves it runs a second time, and
   * its find is lost if a fault comes first. */
  BUNNY_BATCH_LAZY = 16,
  BUNNY_BATCH_EVERY_FIND = 32, /* Write a find for each input, new or not. */
  BUNNY_BATCH_MUTATE = 64,     /* Run nothing: see serve/mutation.c. */
  BUNNY_BATCH_EXIT = 128,      /* With RETIRE: the worker runs its exit handlers and destructors. Since version 4. */
};

/* What the target is, and what it has. */
enum {
  BUNNY_TRAIT_HARNESS = 1, /* It runs many inputs in one process. */
  BUNNY_TRAIT_AFL_LOOP = 2,
  BUNNY_TRAIT_NAMED = 4,
  BUNNY_TRAIT_SCRIPT = 8,
  BUNNY_TRAIT_MUTATOR = 16,
  BUNNY_TRAIT_CROSSOVER = 32,
};

enum {
  BUNNY_SANITIZER_ADDRESS = 1,
  BUNNY_SANITIZER_MEMORY = 2,
  BUNNY_SANITIZER_THREAD = 4,
  BUNNY_SANITIZER_LEAK = 8,
  BUNNY_SANITIZER_UNDEFINED = 16,
};

/* What the runtime has seen of the input's use. The engine watches stdin and files by itself. */
enum {
  BUNNY_INPUT_TAKEN = 1,       /* From a socket; or its length was asked for in a turn of an AFL loop. */
  BUNNY_INPUT_IN_BUFFER = 2,   /* The AFL loop has a buffer for it. */
  BUNNY_INPUT_SIZED_EARLY = 4, /* Its length was asked for before the loop began. */
};

/* In `rerun`. Without the second, the input file may be served from memory. */
enum { BUNNY_RERUN_ALLOWED = 1, BUNNY_RERUN_NEEDS_FILE = 2 };

/* Why a program is forked for each input, though its main might be rerun in one process. */
enum bunny_fork_reason {
  BUNNY_FORKS_NEVER,
  BUNNY_FORKS_THREAD,
  BUNNY_FORKS_PROCESS,
  BUNNY_FORKS_SOCKET,
  BUNNY_FORKS_CALL,
  BUNNY_FORKS_MEMORY,
  BUNNY_FORKS_DIFFERENCE,
  BUNNY_FORKS_SANITIZER,
  BUNNY_FORKS_UNSUPPORTED,
};

/* A work folder that has this time of modification is as the engine made it. */
enum { BUNNY_CLEAN_TIME = 1000000000 };

/* A search of the heap takes as long as thousands of runs. So while fuzzing, runs that free less than they allocate
 * are only listed, and the engine has a few of them checked in another process. */
enum bunny_leak_mode { BUNNY_LEAKS_IGNORE, BUNNY_LEAKS_SUSPECT, BUNNY_LEAKS_CHECK };

/* The engine writes this to each guard, and starts afresh if a stray write of the target's has changed one. */
enum { BUNNY_GUARD = 0x42756e79 };

enum bunny_event_type {
  BUNNY_EVENT_VALUES,
  BUNNY_EVENT_BYTES_OF, /* A piece of what value number `operand` of the writer's last event points to. */
  BUNNY_EVENT_INPUT,    /* Input number `site` of the batch starts. */
  BUNNY_EVENT_EXIT,     /* The program has ended, with the wait status `site`. */
};

/* A slot's state is its lap of the ring in the high word and, in the low word: zero while it is free, the writer's
 * thread id while it is being filled, and BUNNY_SLOT_READY once it is whole. The id lets the reader step over a slot
 * whose writer was killed. */
enum { BUNNY_SLOT_READY = 0x7fffffff };

struct bunny_event {
  uint64_t state;
  uint32_t site;
  uint32_t pid;
  uint32_t tid;
  uint8_t type;
  uint8_t operand;
  uint16_t length;
  union {
    uint64_t values[4]; /* The probe's three, then the depth of the stack as an address. */
    uint8_t bytes[BUNNY_EVENT_BYTES];
  } data;
};

struct bunny_module_record {
  uint64_t key;
  uint32_t first_counter;
  uint32_t used_start; /* The part that units fill, as counter numbers; the rest is padding. */
  uint32_t used_end;
  uint32_t size;
};

struct bunny_unit_record {
  uint64_t hash;
  uint32_t first_counter;
  uint32_t counter_count;
  uint32_t first_probe;
  uint32_t probe_count;
  uint32_t table_offset;
  uint32_t table_size;
  uint32_t check; /* BUNNY_GUARD plus the six numbers above. */
};

/* Followed by `raised`, `touched` and `values` words. The first two kinds are a counter number shifted left by eight,
 * plus its count; the last is a probe number shifted likewise, plus the closeness or class it reached. */
struct bunny_find {
  uint32_t input;
  uint32_t nanoseconds;
  uint32_t raised;
  uint32_t touched;
  uint32_t values;
};

struct bunny_control {
  /* The handshake. These two never move. */
  uint32_t engine_version;
  uint32_t runtime_version;
  uint32_t server_pid;
  uint32_t traits;
  uint32_t registry_overflowed;

  /* Settings. */
  uint32_t delivery;
  uint32_t memory_limit_kb;
  uint32_t leak_mode;
  uint32_t port;
  uint32_t patience_ms; /* How long one run may wait for a target that is not running but might wake up. */
  uint32_t part_count;  /* Zero if an input is one part. */

  /* A request. */
  uint32_t requested;
  uint32_t count;
  uint32_t flags;
  uint32_t stop; /* Set during a batch: finish the running input and return. */
  uint32_t gate_generation;
  uint32_t records_per_site; /* In one run; zero for no limit. */
  uint32_t calls_per_thread; /* In one run; zero for no limit. Past it, each site is recorded once more. */
  uint32_t kept_count;
  uint32_t kept_length;
  uint32_t samples_left; /* How many more interrupts print a stack and let the input go on. */
  uint32_t mutation_seed;
  uint32_t longest_mutant;

  /* Its progress and result. */
  uint32_t completed;
  uint32_t next;
  uint32_t started; /* Whether input `next` has been handed to the target. */
  uint32_t worker_pid;
  uint32_t cpu; /* Where the target last slept, and so where the engine does: see base/affinity.h. */
  uint32_t faulted;
  uint32_t wait_status;
  uint32_t crashed_pid; /* Set by the first process that dies of a signal or a sanitizer's report. */
  uint32_t peak_memory_kb;
  uint32_t delivery_errno;
  uint32_t awaiting_contact; /* The target has yet to open its socket, so the time is not the input's. */
  uint32_t skipped_calls;    /* Those past `calls_per_thread`. */
  uint32_t find_words;
  uint32_t value_find_count;
  uint32_t sampled_runs;
  uint32_t rejected_runs;
  uint32_t last_rejection; /* What the harness returned. */
  uint32_t suspect_count;
  uint32_t crash_signature;
  uint32_t skipped_crashes; /* Those in `known_crashes`. */
  uint32_t is_handing_over; /* The worker is ending by design, and the next goes on with its batch. */

  /* LLVMFuzzerMutate sets `draft_wanted` and waits until the engine has edited `draft` and cleared it. */
  uint32_t draft_wanted;
  uint32_t draft_size;
  uint32_t draft_limit;

  /* The registry. */
  uint32_t registry_lock;
  uint32_t module_count;
  uint32_t unit_count;
  uint32_t counter_count;
  uint32_t probe_count;
  uint32_t table_bytes;

  uint32_t ring_head;
  uint32_t ring_has_reader;
};

/* Since version 4. */
struct bunny_additions {
  /* From the engine. The descriptor is its own, for the file that it gave the target as stderr. */
  uint32_t engine_pid;
  uint32_t report_fd;
  uint32_t report_inode;
  uint32_t stdin_inode;
  /* The environment overrides the sanitizer options that a program has compiled in. So unless this is set, a program
   * that has any writes them to `built_in_options` and exits, and the engine starts it again with them. */
  uint32_t knows_options;
  uint32_t rerun; /* It may be set between any two batches. */

  /* From the runtime. */
  uint32_t has_options;
  uint32_t has_suppressions;
  uint32_t sanitizers;
  uint32_t is_heap_watched;
  uint32_t input_use;
  uint32_t has_lost_doorbell;  /* The target has closed it, so both sides poll. */
  uint32_t leaked_descriptors; /* By the worker so far; all ones if it can open no more. */
  uint32_t reruns;
  uint32_t fork_reason;
  uint32_t refused_call;

  /* From the engine: the most that one allocation may ask for, if that is not the limit on memory. */
  uint32_t block_limit_kb;
};

struct bunny_shared {
  struct bunny_control control;
  uint32_t control_guard;
  uint8_t kind_gates[BUNNY_PROBE_KINDS]; /* For units loaded in mid-run, which the engine has not seen yet. */
  char input_path[BUNNY_MAX_PATH];
  uint32_t kept[BUNNY_MAX_KEPT]; /* Counter number shifted left by eight, plus the least count. */
  uint32_t value_finds[BUNNY_MAX_VALUE_FINDS];
  uint32_t suspects[BUNNY_MAX_SUSPECTS]; /* Of leaking: the input's index doubled, plus one if it was a find. */
  uint32_t offsets[BUNNY_MAX_BATCH + 1]; /* Input i is inputs[offsets[i]] up to inputs[offsets[i + 1]]. */
  uint32_t paths[BUNNY_MAX_BATCH];       /* A hash of which counters the input touched. */
  /* Close enough to `control` to share its page table, which every traced fork would otherwise have to build. */
  __attribute__((aligned(64))) struct bunny_event ring[BUNNY_RING_SLOTS];
  uint32_t registry_guard;
  struct bunny_module_record modules[BUNNY_MAX_MODULES];
  struct bunny_unit_record units[BUNNY_MAX_UNITS];

  __attribute__((aligned(BUNNY_LARGEST_PAGE))) uint8_t counters[BUNNY_MAX_COUNTERS];
  uint8_t limits[BUNNY_MAX_COUNTERS];   /* A count above its limit is new. */
  uint32_t hits[BUNNY_MAX_COUNTERS];    /* How many of `sampled_runs` touched the counter. */
  uint8_t glimpsed[BUNNY_MAX_COUNTERS]; /* Touched by start-up, or by a run that failed or was rejected. */

  uint8_t gates[BUNNY_MAX_PROBES];
  uint8_t probe_kinds[BUNNY_MAX_PROBES];
  uint8_t outcomes[BUNNY_MAX_PROBES]; /* Of comparisons, as seen while their gates were open. */
  /* For a comparison, its best closeness by each measure. For a call, the set of classes seen in each value. */
  uint64_t watched[BUNNY_MAX_PROBES][3];

  uint32_t known_crashes[BUNNY_KNOWN_CRASH_SLOTS]; /* Signatures, each in the slot that its low bits name. */
  uint32_t finds[BUNNY_FIND_SPACE];
  uint32_t input_guard;
  __attribute__((aligned(64))) uint8_t inputs[BUNNY_INPUT_SPACE];
  uint8_t mutants[BUNNY_INPUT_SPACE];
  uint8_t draft[BUNNY_MAX_INPUT];
  char host[BUNNY_MAX_HOST]; /* A numeric address. */
  int32_t part_sizes[BUNNY_MAX_PARTS];
  uint8_t fixed_parts[BUNNY_MAX_INPUT];
  uint8_t tables[BUNNY_TABLE_SPACE];

  __attribute__((aligned(BUNNY_LARGEST_PAGE))) struct bunny_additions additions;
  char built_in_options[BUNNY_OPTION_VARIABLES][BUNNY_MAX_OPTIONS];
  /* All that is swept after each run of a program, and the folder within it that the program runs in. */
  char work_root[BUNNY_MAX_PATH];
  char work_folder[BUNNY_MAX_PATH];
};

#endif
