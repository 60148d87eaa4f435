/* clang's -fsanitize-coverage=inline-8bit-counters: one byte per edge, all in the section __sancov_cntrs. */
#include "hooks.h"
#include "page.h"

/* This file is linked after the user's objects. Its two empty parts of the section mark where their counters end, and
 * pad from there to the end of the page. */
__asm__(".pushsection __sancov_cntrs, " BUNNY_KEPT_DATA "\n"
        "bunny_counters_end:\n"
        ".popsection\n"
#ifdef BUNNY_CAN_RETAIN
        ".pushsection __sancov_cntrs, " BUNNY_KEPT_DATA ", unique, 1\n"
#else
        ".pushsection __sancov_cntrs, " BUNNY_KEPT_DATA "\n"
#endif
        BUNNY_ALIGN_TO_PAGE "bunny_padding_end:\n"
        ".popsection");

extern uint8_t bunny_counters_end[] __attribute__((visibility("hidden")));
extern uint8_t bunny_padding_end[] __attribute__((visibility("hidden")));

static struct bunny_unit unit;

/* Called from clang's own constructors, which run before ours. */
void HOOK(8bit_counters_init)(uint8_t *start, uint8_t *end) {
  unit.counters = unit.module_start = start;
  unit.module_end = end;
  /* Should a linker put other counters after the padding, the scan must not run off the end of the section. */
  uintptr_t whole_vectors = (uintptr_t)(end - start) / BUNNY_COUNTER_ALIGNMENT * BUNNY_COUNTER_ALIGNMENT;
  unit.counter_count =
      (uintptr_t)end == (uintptr_t)bunny_padding_end ? (uintptr_t)bunny_counters_end - (uintptr_t)start : whole_vectors;
}

__attribute__((constructor(101))) static void start(void) { bunny_register_hooked_unit(&unit); }

__attribute__((destructor(101))) static void stop(void) { bunny_unregister_hooked_unit(&unit); }
