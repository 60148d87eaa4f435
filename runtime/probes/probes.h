/* What instrumented code calls while a gate is open, and the registry that numbers its sites. */
#ifndef BUNNY_PROBES_H
#define BUNNY_PROBES_H

#include "../feedback/feedback.h"

#pragma GCC visibility push(hidden)

/* registry.c */
/* Numbers the unit's sites, and sets its gates. */
void bunny_add_unit(struct bunny_unit *unit);
/* Where this process finds the counters of every module. `in_process` says that the target runs in this process. */
const struct bunny_span *bunny_spans(bool in_process, size_t *count);
/* Changes whenever that list does. */
extern uint32_t bunny_span_generation;
void bunny_apply_gates(void);

/* probe.c */
/* This process's copy of what a probe looks up. A fork inherits it ready mapped, unlike shared memory. */
extern struct bunny_site {
  uint8_t gate;
  uint8_t kind;
} bunny_sites[BUNNY_MAX_PROBES];
/* The run is only a check, and its probes say nothing. */
extern bool bunny_is_muted;
void bunny_probe_entry(uint64_t site, uint64_t a, uint64_t b, uint64_t c);
void bunny_probe_trampoline(void);

/* record.c */
enum { BUNNY_QUOTA_SLOTS = 1 << 16 };
/* How often each site has been recorded in the run of that number. Sites that share a slot share a quota. */
extern struct bunny_quota {
  uint16_t run;
  uint16_t records;
} bunny_quotas[BUNNY_QUOTA_SLOTS];
extern uint16_t bunny_run_number;
void bunny_record(uint32_t site, enum bunny_probe_kind kind, uint8_t gate, const uint64_t values[3]);
void bunny_record_input(uint32_t index);
void bunny_record_exit(int wait_status);
/* Runs in the child after every fork. */
void bunny_note_fork(void);

/* peek.c */
/* Copies what can be read of `length` bytes, up to a NUL if `is_string`, and returns how many that was. */
size_t bunny_peek(uint8_t *copy, uint64_t address, size_t length, bool is_string);

/* ring.c */
/* A slot to fill and then publish; null if the ring is full and nobody reads it. */
struct bunny_event *bunny_claim_event(enum bunny_event_type type, uint32_t site);
void bunny_publish_event(struct bunny_event *event);
void bunny_forget_writer(void);

#pragma GCC visibility pop

#endif
