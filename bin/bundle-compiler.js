// The compiler starts once for every file of a build, and loading its modules one by one took longer than rewriting
// a small file. This makes them one CommonJS file, the quickest kind for Node to load.
import { buildSync } from "esbuild-wasm";

export function bundleCompiler(dist) {
  buildSync({
    entryPoints: [`${dist}/cli/cc.js`],
    outfile: `${dist}/cc.cjs`,
    bundle: true,
    platform: "node",
    format: "cjs",
    target: "node20",
    supported: { "dynamic-import": false },
    // The bundle lies beside dist/paths.js, so that module still finds the package from its own address.
    banner: { js: '"use strict"; const bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
    define: { "import.meta.url": "bundleUrl" },
  });
}
