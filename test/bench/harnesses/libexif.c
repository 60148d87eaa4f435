// libexif: load the tags of an image, put each into words, the maker's own too, and save them.
#include <libexif/exif-data.h>
#include <stdint.h>
#include <stdlib.h>

static char words[1024];

static void describe_entry(ExifEntry *entry, void *context) { exif_entry_get_value(entry, words, sizeof words); }

static void describe_directory(ExifContent *directory, void *context) {
  exif_content_foreach_entry(directory, describe_entry, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  ExifData *tags = exif_data_new_from_data(data, size);
  if (!tags) return 0;
  exif_data_foreach_content(tags, describe_directory, NULL);
  ExifMnoteData *note = exif_data_get_mnote_data(tags);
  for (unsigned i = 0, count = exif_mnote_data_count(note); i < count; i++)
    exif_mnote_data_get_value(note, i, words, sizeof words);
  unsigned char *saved = NULL;
  unsigned saved_size = 0;
  exif_data_save_data(tags, &saved, &saved_size);
  free(saved);
  exif_data_unref(tags);
  return 0;
}
