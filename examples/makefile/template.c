#include "template.h"

#include <ctype.h>
#include <string.h>

enum { DEEPEST_NESTING = 4 };

static const char *look_up(const char *name, size_t length) {
  static const char *const variables[][2] = {{"name", "world"}, {"animal", "bunny"}};
  for (size_t i = 0; i < sizeof variables / sizeof *variables; i++)
    if (strlen(variables[i][0]) == length && memcmp(variables[i][0], name, length) == 0) return variables[i][1];
  return NULL;
}

bool expand_template(const char *text, FILE *output) {
  /* For the text itself and each default we are inside: whether it is only being skipped. */
  bool is_skipped[DEEPEST_NESTING] = {false};
  size_t depth = 0;

  while (*text) {
    if (*text == '}' && depth > 0) {
      depth--;
      text++;
    } else if (text[0] == '$' && text[1] == '{') {
      const char *name = text += 2;
      while (isalnum((unsigned char)*text)) text++;
      const char *value = look_up(name, (size_t)(text - name));
      if (value && !is_skipped[depth]) fputs(value, output);

      if (text[0] == ':' && text[1] == '-') {
        /* The bug: the text itself takes the first place, so this allows one level too many. */
        if (depth == DEEPEST_NESTING) return false;
        is_skipped[depth + 1] = is_skipped[depth] || value;
        depth++;
        text += 2;
      } else if (*text++ != '}') {
        return false;
      }
    } else {
      if (text[0] == '$' && text[1] == '$') text++;
      if (!is_skipped[depth]) fputc(*text, output);
      text++;
    }
  }
  return depth == 0;
}
