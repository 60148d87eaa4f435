import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { bunny, long, mustRun, scratch } from "../support/index.js";

const cwd = join(scratch(t), "my addon");
cpSync(packagePath("examples/addon"), cwd, {
  recursive: true,
  filter: (path) => !/\/(build|node_modules)$/.test(path),
});
symlinkSync(packagePath("node_modules"), join(cwd, "node_modules"));
const build = (...flags) =>
  mustRun(
    packagePath("node_modules/.bin/cmake-js"),
    ["rebuild", `--CDCMAKE_TOOLCHAIN_FILE=${packagePath("toolchain/bunny.cmake")}`, ...flags],
    { cwd },
  );
const fuzz = (name, source, ...flags) => {
  writeFileSync(join(cwd, name), `const { expand } = require("./build/Release/runs.node");\n${source}`);
  return bunny(["fuzz", "--seed", "1", ...flags, "--", name], { cwd });
};

await t.test("the example's native bug is found under AddressSanitizer, and replays", async (t) => {
  build();
  const { status, stdout } = bunny(["fuzz", "--seed", "1"], { cwd, env: { FUZZER: join(cwd, "fuzz.js") } });
  t.match(
    { status, stdout },
    { status: 1, stdout: /1 C file with \d+ sites[^]*stack-buffer-overflow in decode at .*runs\.c:\d+/ },
  );
  t.equal(bunny(["replay", "bunny-out/fuzz.js", "--", "fuzz.js"], { cwd }).status, 1);
});

await long(t).test("without it", async (t) => {
  build("--CDBUNNY_SANITIZE=none");
  const thrower = `let isReady = false;
    exports.init = async () => { isReady = true; };
    function check(data) { if (isReady && data.length < 8 && expand(data)?.length === 5) throw new RangeError("five\\x1b[2J"); }
    exports.fuzz = (data) => { check(data); };`;
  t.match(fuzz("throws.cjs", thrower), {
    status: 1,
    stdout: /uncaught-exception in check at .*throws\.cjs:4\n {2}RangeError: five\\x1b\[2J\n[^]*Reproduced: 3\/3/,
  });
  t.match(
    fuzz(
      "rejects.cjs",
      "exports.fuzz = async (data) => { await null; expand(data.subarray(0, 4)); if (data.length === 3) throw 42; };",
    ),
    { status: 1, stdout: /uncaught-exception\n {2}42/ },
  );
  t.match(
    fuzz("hangs.cjs", "exports.fuzz = (data) => data.length === 3 && new Promise(() => {});", "--timeout", "300ms"),
    { status: 1, stdout: /Found: hang/ },
  );
  t.match(fuzz("aborts.cjs", "exports.fuzz = (data) => data.length === 3 && process.kill(process.pid, 'SIGSEGV');"), {
    status: 1,
    stdout: /Found: segmentation-fault/,
  });
  t.match(fuzz("picky.cjs", "exports.fuzz = (data) => data.length ? 1 : 0;", "--runs", "5000", "--seeds", "fuzz.js"), {
    status: 0,
    stdout: /rejected every seed[^]*5,000 runs/,
  });
  t.match(fuzz("empty.cjs", ""), { status: 2, stderr: /must export a function fuzz/ });
  writeFileSync(join(cwd, "pure.mjs"), "export function fuzz() {}");
  t.match(bunny(["fuzz", "--", "pure.mjs"], { cwd }), { status: 2, stderr: /no coverage probes/ });

  mkdirSync(join(cwd, "corpus"));
  const shell = (...args) => bunny(["js", "--", ...args], { cwd, env: { FUZZER: "throws.cjs" } });
  t.match(
    shell("-seed=1", "-exact_artifact_path=five", "corpus"),
    { status: 77, stderr: /INITED[^]*RangeError: five[^]*Test unit written to five/ },
    "libFuzzer's options",
  );
  t.match(
    [shell("five"), shell("fuzz.js"), shell("-help=1")],
    [{ status: 77 }, { status: 0, stderr: /Executed fuzz\.js/ }, { status: 0, stderr: /Usage/ }],
  );
});
