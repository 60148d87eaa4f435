// A copy that was installed from a git URL with scripts off has only TypeScript. This makes dist/ of it, once.
import { existsSync, mkdtempSync, chmodSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");

async function translate() {
  const [{ buildSync }, { bundleCompiler }] = await Promise.all([
    import("esbuild-wasm"),
    import("./bundle-compiler.js"),
  ]);
  // Beside its place, so that it appears whole however many processes are at it.
  const draft = mkdtempSync(`${dist}-`);
  try {
    const sources = readdirSync(join(root, "src"), { recursive: true }).filter((name) => name.endsWith(".ts"));
    buildSync({
      absWorkingDir: root,
      entryPoints: sources.map((name) => `src/${name}`),
      outdir: draft,
      target: "node20",
    });
    bundleCompiler(draft);
    chmodSync(draft, 0o755);
    renameSync(draft, dist);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

if (!existsSync(dist)) {
  await translate().catch((error) => {
    if (existsSync(dist)) return;
    console.error(`bunny: Cannot translate the sources in ${root}: ${error.message}`);
    console.error(
      "Run npm install there if it is a clone. Otherwise run bunny --version once as the user who installed it.",
    );
    process.exit(2);
  });
}
