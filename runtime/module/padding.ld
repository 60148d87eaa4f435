/* lld puts the output of link-time optimisation after every other object, padding.c included. This pads regardless. */
SECTIONS {
  bunny_counters : ALIGN(CONSTANT(MAXPAGESIZE)) {
    *(bunny_counters)
    . = ALIGN(CONSTANT(MAXPAGESIZE));
  }
} INSERT AFTER .data;
