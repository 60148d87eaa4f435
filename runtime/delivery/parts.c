/* Turns an input into the parts that the target is given. src/execute/parts.ts describes the format. */
#include "delivery.h"

#include <string.h>

static const uint32_t separator = BUNNY_PART_SEPARATOR;

struct bunny_parts bunny_parts_of(const uint8_t *data, size_t size) {
  return (struct bunny_parts){.input = data, .input_end = data + size, .fixed = bunny_shared->fixed_parts};
}

bool bunny_next_part(struct bunny_parts *parts, struct bunny_part *part) {
  const struct bunny_control *control = &bunny_shared->control;
  uint32_t index = parts->index++;
  if (index >= (control->part_count ? control->part_count : 1)) return false;
  int32_t size = control->part_count ? bunny_shared->part_sizes[index] : BUNNY_PART_REST;
  if (size >= 0) {
    *part = (struct bunny_part){.data = parts->fixed, .size = size, .awaits_reply = size == 0};
    parts->fixed += size;
    return true;
  }
  const uint8_t *end = size == BUNNY_PART_REST
                           ? NULL
                           : memmem(parts->input, parts->input_end - parts->input, &separator, sizeof separator);
  *part = (struct bunny_part){.data = parts->input, .size = (end ? end : parts->input_end) - parts->input};
  parts->input = end ? end + sizeof separator : parts->input_end;
  return true;
}

const uint8_t *bunny_join_parts(const uint8_t *data, size_t *size) {
  static uint8_t *joined;
  if (!bunny_shared->control.part_count) return data;
  if (!joined) joined = bunny_reserve(BUNNY_LONGEST_JOINED_INPUT);
  struct bunny_parts parts = bunny_parts_of(data, *size);
  *size = 0;
  for (struct bunny_part part; bunny_next_part(&parts, &part); *size += part.size)
    memcpy(joined + *size, part.data, part.size);
  return joined;
}
