#pragma once

#include <napi.h>

// The constants, sizes and offsets of protocol.h, as src/execute/addon.ts types them.
Napi::Object DescribeLayout(Napi::Env env);
