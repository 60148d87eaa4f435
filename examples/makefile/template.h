/* Expands variables in text. An example for Bunny: it has a memory bug on purpose, so do not use it for real. */
#ifndef TEMPLATE_H
#define TEMPLATE_H

#include <stdbool.h>
#include <stdio.h>

/* Writes `text` with each ${name} replaced, and each $$ as one dollar sign. ${name:-text} gives the text, itself
 * expanded, if there is no such variable. Returns false if the text is malformed. */
bool expand_template(const char *text, FILE *output);

#endif
