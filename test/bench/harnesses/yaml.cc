// yaml-cpp: load a document, and write it out again.
#include "yaml-cpp/yaml.h"
#include <cstdint>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  try {
    YAML::Dump(YAML::Load(std::string(data, data + size)));
  } catch (const YAML::Exception &) {
  }
  return 0;
}
