/* Decides what this process is to the engine. Without one the runtime does nothing at all. */
#include "serve.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

/* BUNNY_OPEN_GATES runs every probe with no engine, to check that tracing leaves a program's behaviour alone. */
static enum bunny_role open_all_gates(void) {
  if (!bunny_open_dummy_channel()) return BUNNY_STANDALONE;
  memset(bunny_shared->kind_gates, 0xff, sizeof bunny_shared->kind_gates);
  bunny_shared->control.records_per_site = 4;
  return BUNNY_ATTACHED;
}

static void introduce_sanitizers(void) {
  struct bunny_additions *additions = &bunny_shared->additions;
  additions->sanitizers = bunny_sanitizers();
  if (additions->knows_options) return;
  additions->has_suppressions = bunny_has_built_in_suppressions();
  additions->has_options = bunny_publish_built_in_options() || additions->has_suppressions;
  if (additions->has_options) bunny_quit(EXIT_SUCCESS);
}

/* Instrumented programs that the target starts add to its coverage; they must not become servers too. */
static void demote_children(void) {
  static char attach[] = "BUNNY_CHANNEL=attach";
  for (char **entry = environ; *entry; entry++)
    if (strcmp(*entry, "BUNNY_CHANNEL=serve") == 0) *entry = attach;
}

static enum bunny_role connect_to_engine(void) {
  const char *channel = getenv("BUNNY_CHANNEL");
  if (!channel) return getenv("BUNNY_OPEN_GATES") ? open_all_gates() : BUNNY_STANDALONE;
  if (!bunny_open_channel()) return BUNNY_STANDALONE;
  pthread_atfork(NULL, NULL, bunny_note_fork);
  bunny_catch_crashes();
  if (strcmp(channel, "serve") != 0) return BUNNY_ATTACHED;
  introduce_sanitizers();
  bunny_keep_report_fd();
  demote_children();
  /* Start-up may never end, and must not outlive the engine. */
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (!bunny_ring_doorbell()) bunny_quit(EXIT_SUCCESS);
  return BUNNY_SERVING;
}

enum bunny_role bunny_connect(void) {
  static bool tried;
  static enum bunny_role role;
  if (!tried) {
    int saved_errno = errno;
    tried = true;
    role = connect_to_engine();
    errno = saved_errno;
  }
  return role;
}

/* The first unit to be loaded is the earliest that the runtime gets to run. */
BUNNY_EXPORT void __bunny_register(struct bunny_unit *unit) {
  if (bunny_connect() != BUNNY_STANDALONE && unit->version == BUNNY_UNIT_VERSION) bunny_add_unit(unit);
}
