import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import t from "tap";
import { Header } from "tar";
import { project, WITH_BUNNY } from "../cmake/support.js";
import { bunny, long, mustRun, run, scratch } from "../support/index.js";
import { listen, startBunny } from "../support/processes.js";

const { source, build, configure, make } = project(
  t,
  `add_library(codec SHARED codec.c)
  set_target_properties(codec PROPERTIES VERSION 1.2.3 SOVERSION 1)
  add_executable(tool tool.c)
  target_link_libraries(tool codec)
  bunny_fuzz(tool ARGS --decode @@ SEEDS seeds DICTIONARY words.dict)`,
  {
    "codec.c": `#include <string.h>
      int decode(const char *text) { char small[4];
        if (!strncmp(text, "long", 4)) strcpy(small, text);
        return text[0] ? 0 : small[0]; }`,
    "tool.c": `#include <stdio.h>\n#include <string.h>\nint decode(const char *);
      int main(int count, char **words) { char text[32] = "";
        return count == 3 && !strcmp(words[1], "--decode") && fread(text, 1, 31, fopen(words[2], "r")) && decode(text); }`,
    "seeds/a": "lone",
    "words.dict": '"long"\n',
  },
);
configure([WITH_BUNNY]);
t.match(make("bundle-tool").output, /Libraries: .*libcodec\.so\.1\b[^]*1 seed, 2 source files/);
const cwd = scratch(t);
const bundle = join(cwd, "tool.tar.gz");
cpSync(join(build, "bunny-out/tool.tar.gz"), bundle);
rmSync(source, { recursive: true });
const options = { cwd, env: { TMPDIR: scratch(t) } };

await t.test("it fuzzes, replays and reports with the build tree and the sources gone", async (t) => {
  const { status, stdout } = bunny(["fuzz", "--seed", "1", "tool.tar.gz"], options);
  t.match({ status, stdout }, { status: 1, stdout: /1 seed[^]*stack-buffer-overflow in decode at .*codec\.c:3/ });
  const replay = /Replay: +npx bunny (.*)/.exec(stdout)[1].split(" ");
  t.equal(replay.at(-1), bundle);
  t.match(bunny(replay, options), { status: 1, stdout: /in decode .*codec\.c:3/ });
  t.equal(bunny(["report"], options).status, 0);
  t.match(readFileSync(join(cwd, "bunny-out/tool/report.html"), "utf8"), "strcpy(small, text)");
  t.same(readdirSync(options.env.TMPDIR), []);
});

await t.test("it comes from a URL, whose secrets are not shown", async (t) => {
  const server = createServer((request, response) => {
    const isAllowed =
      request.url === "/b?key=hunter2" && request.headers.authorization === `Basic ${btoa("me:hunter2")}`;
    response.writeHead(isAllowed ? 200 : 404).end(isAllowed ? readFileSync(bundle) : "");
  });
  const site = `http://me:hunter2@127.0.0.1:${await listen(t, server)}`;
  const found = await startBunny(t, ["fuzz", "--out", "fetched", `${site}/b?key=hunter2`], options).done;
  const missing = await startBunny(t, ["fuzz", `${site}/gone`], options).done;
  t.match([found, missing], [{ status: 1 }, { status: 2, output: /the server answered 404/ }]);
  t.notMatch(found.output + missing.output + run("grep", ["-r", "", "fetched"], options).stdout, /hunter2/);
});

await long(t).test("a bad one is refused with the cause", async (t) => {
  const repacked = (change) => {
    const folder = scratch(t);
    mustRun("tar", ["-xf", bundle, "-C", folder]);
    change((name) => join(folder, name));
    return mustRun("tar", ["-cf", "-", "-I", "gzip -1", "-C", folder, "."], { encoding: "buffer" }).stdout;
  };
  const edited = (from, to) =>
    repacked((at) =>
      writeFileSync(at("bunny-bundle.json"), readFileSync(at("bunny-bundle.json"), "utf8").replace(from, to)),
    );
  const entry = (fields) => {
    const block = Buffer.alloc(2048);
    new Header({ type: "File", size: 0, mode: 0o644, mtime: new Date(0), ...fields }).encode(block);
    return gzipSync(block);
  };
  const whole = readFileSync(bundle);
  for (const [bytes, cause] of [
    [whole.subarray(0, whole.length >> 1), /it is truncated/],
    [whole.subarray(0, -3), /it is truncated/],
    [Buffer.from(whole).fill(7, 5000, 5010), /damaged|altered/],
    [Buffer.from("<html>"), /not a \.tar\.gz/],
    [repacked((at) => writeFileSync(at("seeds/0-a"), "x")), /file seeds\/0-a has been altered/],
    [repacked((at) => rmSync(at("dictionary"))), /file dictionary is missing/],
    [repacked((at) => writeFileSync(at("lib/extra.so"), "")), /does not list lib\/extra\.so/],
    [repacked((at) => symlinkSync(cwd, at("link"))), /entry \.\/link is a link/],
    [edited("--decode", "--encode"), /manifest has been altered/],
    [edited('"formatVersion": 1', '"formatVersion": 2'), /newer Bunny.*\nUpdate/],
    [entry({ path: "../../escaped" }), /leads out of its folder/],
    [entry({ path: join(options.env.TMPDIR, "escaped") }), /leads out of its folder/],
    [entry({ path: "big", size: 5 * 1024 ** 3 }), /more than the limit of 4 GiB/],
    [entry({ path: "other" }), /not a bundle/],
  ]) {
    writeFileSync(join(cwd, "bad.tar.gz"), bytes);
    t.match(bunny(["fuzz", "--out", "never", "bad.tar.gz"], options), { status: 2, stderr: cause }, cause.source);
  }
  t.same([readdirSync(options.env.TMPDIR), existsSync(join(cwd, "never"))], [[], false]);
});

await t.test("bunny pack says what it cannot do", async (t) => {
  mkdirSync(join(cwd, "empty"));
  t.match(bunny(["pack", "--out", "x.zip", "--", "true"], options), { status: 2, stderr: /End its name in \.tar\.gz/ });
  t.match(bunny(["pack", "--out", "empty/x.tar.gz", "--", "true"], options), { status: 2, stderr: /not instrumented/ });
  t.same(readdirSync(join(cwd, "empty")), []);
});
