/* Gives a JavaScript target libFuzzer's command line: `bunny js` runs this. */
#include "../entry.h"

#include <sys/prctl.h>

const bool bunny_has_driver = true;

int main(int argc, char **argv) {
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  return bunny_drive(NULL, argc, argv, NULL);
}
