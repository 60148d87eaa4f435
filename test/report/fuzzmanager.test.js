import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import t from "tap";
import { parseIni } from "../../dist/report/ini.js";
import { listen, startBunny } from "../support/processes.js";
import { buildHarness } from "../support/programs.js";

await t.test("findings reach the server", async (t) => {
  const crashes = [];
  let isDown = true;
  const refusals = { status: 0, count: 0 };
  const server = createServer(async (request, response) => {
    const fields = Object.fromEntries(new URLSearchParams(await text(request)));
    if (isDown) return request.socket.destroy();
    if (request.headers.authorization !== "Token s3cret")
      return response.writeHead(401).end('{"detail":"Invalid token."}');
    if (refusals.status) return (refusals.count++, response.writeHead(refusals.status).end("no"));
    crashes.push({ method: request.method, url: request.url, ...fields });
    return response.writeHead(201).end('{"id": 7}');
  });
  const port = await listen(t, server);
  const { folder, program } = buildHarness(t, "static volatile int sink; if (size == 2) sink = data[2];", {
    flags: ["-fsanitize=address"],
    files: { "seeds/a": "\0\n", token: "s3cret\n" },
  });
  const configure = (lines) =>
    writeFileSync(
      join(folder, ".fuzzmanagerconf"),
      `[Main]\nserverhost = 127.0.0.1\nserverport: ${port}\nserverproto = http\n${lines}`,
    );
  const fuzz = (...flags) =>
    startBunny(t, ["fuzz", "--fuzzmanager", "--seeds", "seeds", ...flags, "--", program], {
      cwd: folder,
      env: { HOME: folder, FM_CONFIG_PATH: undefined },
    }).done;

  t.match(await fuzz(), { status: 2, output: /Cannot read .*\.fuzzmanagerconf.*\n.*serverhost/ });
  configure("");
  t.match(await fuzz(), { status: 2, output: /has no serverauthtoken/ });
  configure("serverauthtoken = wrong\n");
  t.match(await fuzz(), { status: 2, output: /target\.fuzzmanagerconf.*\n.*product, platform and os/ });
  writeFileSync(
    `${program}.fuzzmanagerconf`,
    "[Main]\nproduct = Parser\nplatform = x86-64\nos = linux\nproduct_version = 1.2\n[Metadata]\nbuildFlags = -O1\n",
  );

  t.match(
    await fuzz(),
    { status: 1, output: /FuzzManager has not been sent 1 finding/ },
    "a server that is down costs no finding",
  );
  isDown = false;
  t.match(await fuzz(), { status: 1, output: /answered 401 .*check serverauthtoken/ });
  configure(`serverauthtokenfile = ${folder}/token\nclientid = builder\n`);
  for (const [status, tries] of [
    [400, 1],
    [500, 3],
  ]) {
    Object.assign(refusals, { status, count: 0 });
    let output = "";
    for (let campaign = 0; campaign < 3; campaign++) output += (await fuzz("--tool", `refused-${status}`)).output;
    t.equal(refusals.count, tries, `what gets a ${status} is not sent for ever`);
    t.match(output, `FuzzManager will not take heap-buffer-overflow`);
  }
  refusals.status = 0;
  t.notMatch((await fuzz("--tool", "bunny-nightly")).output, /Warning|s3cret/, "it is sent later");
  await fuzz();
  t.equal(crashes.length, 1, "and only once");
  t.match(crashes[0], {
    ...{ method: "POST", url: /^\/crashmanager\/rest\/crashes\/$/, client: "builder", tool: "bunny-nightly" },
    ...{
      product: /^parser$/,
      platform: "x86-64",
      os: "linux",
      product_version: "1.2",
      metadata: '{"buildFlags":"-O1"}',
    },
    ...{ testcase: "AAo=", testcase_isbinary: "True", testcase_ext: "bin", testcase_size: "2", rawStdout: "" },
    rawCrashData:
      /ERROR: AddressSanitizer: heap-buffer-overflow[^]*#0 0x[0-9a-f]+ in LLVMFuzzerTestOneInput .*target\.c:1/,
  });
});

const SAMPLE = "# a comment\n[Main]\ntool = a=b 100%%\n; another\nlist: one\n  two\n";
for (const file of [SAMPLE, `\ufeff${SAMPLE.replaceAll("\n", "\r\n")}`, Buffer.from(`\ufeff${SAMPLE}`, "utf16le")])
  t.same(Object.fromEntries(parseIni(Buffer.from(file)).get("Main")), { tool: "a=b 100%", list: "one\ntwo" });
t.throws(() => parseIni(Buffer.from("tool = x")), /line 1 is before the first \[section\]/);
t.throws(() => parseIni(Buffer.from("[Main]\ntool = café", "latin1")), /line 2 is not UTF-8/);
