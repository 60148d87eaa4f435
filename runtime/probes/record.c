/* Turns a probe's values into events. */
#include "probes.h"

enum { LONGEST_OPERAND = 2 * BUNNY_EVENT_BYTES };

BUNNY_LARGE struct bunny_quota bunny_quotas[BUNNY_QUOTA_SLOTS];
uint16_t bunny_run_number;

static __thread __attribute__((tls_model("initial-exec"))) struct {
  uint16_t run;
  uint32_t count;
} calls;

BUNNY_IN_EVERY_RUN void bunny_note_fork(void) {
  bunny_forget_writer();
  calls.count = 0;
}

static bool is_past_call_limit(enum bunny_probe_kind kind) {
  struct bunny_control *control = &bunny_shared->control;
  if (control->calls_per_thread == 0) return false;
  if (calls.run != bunny_run_number) {
    calls.run = bunny_run_number;
    calls.count = 0;
  }
  if (kind == BUNNY_PROBE_ENTER) {
    if (calls.count <= control->calls_per_thread) calls.count++;
    if (calls.count > control->calls_per_thread) control->skipped_calls++;
  }
  return calls.count > control->calls_per_thread;
}

static bool is_within_quota(uint32_t site, enum bunny_probe_kind kind) {
  uint32_t limit = is_past_call_limit(kind) ? 1 : bunny_shared->control.records_per_site;
  if (limit == 0) return true;
  struct bunny_quota *quota = &bunny_quotas[site % BUNNY_QUOTA_SLOTS];
  if (quota->run != bunny_run_number) {
    quota->run = bunny_run_number;
    quota->records = 0;
  }
  if (quota->records >= limit) return false;
  quota->records++;
  return true;
}

static void record_bytes(uint32_t site, uint8_t operand, uint64_t address, uint64_t length, bool is_string) {
  uint8_t copy[LONGEST_OPERAND];
  size_t size = bunny_peek(copy, address, length < sizeof copy ? length : sizeof copy, is_string);
  for (size_t done = 0; done < size; done += BUNNY_EVENT_BYTES) {
    struct bunny_event *event = bunny_claim_event(BUNNY_EVENT_BYTES_OF, site);
    if (!event) return;
    event->operand = operand;
    event->length = size - done < BUNNY_EVENT_BYTES ? size - done : BUNNY_EVENT_BYTES;
    for (size_t i = 0; i < event->length; i++) event->data.bytes[i] = copy[done + i];
    bunny_publish_event(event);
  }
}

static void record_pointees(uint32_t site, enum bunny_probe_kind kind, uint8_t gate, const uint64_t values[3]) {
  switch (kind) {
  case BUNNY_PROBE_COMPARE_BYTES:
  case BUNNY_PROBE_COMPARE_STRINGS:
    for (int i = 0; i < 2; i++) record_bytes(site, i, values[i], values[2], kind == BUNNY_PROBE_COMPARE_STRINGS);
    break;
  case BUNNY_PROBE_SEARCH:
    record_bytes(site, 0, values[0], LONGEST_OPERAND, values[2] == UINT64_MAX);
    record_bytes(site, 1, values[1], values[2], values[2] == UINT64_MAX);
    break;
  case BUNNY_PROBE_PARSE_NUMBER:
    record_bytes(site, 0, values[0], BUNNY_EVENT_BYTES, true);
    break;
  default:
    for (int i = 0; i < 3; i++)
      if (gate & BUNNY_GATE_VALUE << i) record_bytes(site, i, values[i], BUNNY_EVENT_BYTES, true);
  }
}

BUNNY_IN_EVERY_RUN void bunny_record(uint32_t site, enum bunny_probe_kind kind, uint8_t gate,
                                     const uint64_t values[3]) {
  if (!is_within_quota(site, kind)) return;
  struct bunny_event *event = bunny_claim_event(BUNNY_EVENT_VALUES, site);
  if (!event) return;
  for (int i = 0; i < 3; i++) event->data.values[i] = values[i];
  event->data.values[3] = (uintptr_t)__builtin_frame_address(0);
  bunny_publish_event(event);
  record_pointees(site, kind, gate, values);
}

void bunny_record_exit(int wait_status) {
  struct bunny_event *event = bunny_claim_event(BUNNY_EVENT_EXIT, wait_status);
  if (event) bunny_publish_event(event);
}

void bunny_record_input(uint32_t index) {
  bunny_run_number++;
  struct bunny_event *event = bunny_claim_event(BUNNY_EVENT_INPUT, index);
  if (event) bunny_publish_event(event);
}
