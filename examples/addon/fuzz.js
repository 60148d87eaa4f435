// In this folder:
//   npx cmake-js build --CDCMAKE_TOOLCHAIN_FILE="$(npx bunny toolchain)"
//   npx bunny fuzz -- fuzz.js
import { createRequire } from "node:module";

const { expand } = createRequire(import.meta.url)("./build/Release/runs.node");

export function fuzz(data) {
  expand(data);
}
