// libyaml: load each document of the input, and write it out again.
#include "yaml.h"
#include <stdint.h>

static int discard(void *context, unsigned char *text, size_t size) { return 1; }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  yaml_parser_t parser;
  yaml_emitter_t emitter;
  yaml_document_t document;
  yaml_parser_initialize(&parser);
  yaml_emitter_initialize(&emitter);
  yaml_parser_set_input_string(&parser, data, size);
  yaml_emitter_set_output(&emitter, discard, NULL);
  yaml_emitter_set_canonical(&emitter, size % 4 == 0);
  yaml_emitter_set_unicode(&emitter, size % 3 == 0);
  for (int more = 1; more && yaml_parser_load(&parser, &document);) {
    more = yaml_document_get_root_node(&document) != NULL;
    // The emitter frees the document.
    if (!yaml_emitter_dump(&emitter, &document)) break;
  }
  yaml_emitter_delete(&emitter);
  yaml_parser_delete(&parser);
  return 0;
}
