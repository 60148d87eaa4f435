import { join } from "node:path";
import { CXX, mustBuild } from "../compile/support.js";
import { scratch } from "../support/index.js";

const HEADERS = "cstdint cstdlib cstring map stdexcept string string_view unordered_map".split(" ");

/** Builds all the .cc files, with no sanitizer unless `flags` has one. */
export function buildCxx(t, files, { compiler = "gcc", flags = ["-O2"], env } = {}) {
  const folder = scratch(t, files);
  const sources = Object.keys(files).filter((name) => name.endsWith(".cc"));
  mustBuild(CXX[compiler], folder, ["-std=c++17", ...flags, ...sources, "-o", "target"], { env });
  return { folder, program: join(folder, "target") };
}

/** `body` sees `text`. `before` starts on line 1, and `body` on the line after it. */
export function cxxHarness(body, before = "") {
  return `${HEADERS.map((name) => `#include <${name}>\n`).join("")}#line 1\n${before}
    extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { std::string text(data, data + size); ${body}
    return 0; }`;
}
