#include "fuzzer/FuzzedDataProvider.h"
