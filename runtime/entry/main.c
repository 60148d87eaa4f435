/* The main function of a harness. It lies in an archive, so a program with its own does not get it. */
#include "entry.h"

const bool bunny_has_driver = true;

int main(int argc, char **argv) { return bunny_drive(bunny_entry, argc, argv, NULL); }
