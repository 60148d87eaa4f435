/* Takes the place of the rest of this folder on processors other than x86-64. */
#include "rerun.h"

void bunny_become_rerunner(struct bunny_rerun_mail *mail, void (*start_main)(void)) {
  (void)start_main;
  mail->reason = BUNNY_FORKS_UNSUPPORTED;
  bunny_quit(0);
}
