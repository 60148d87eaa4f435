import { readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import t from "tap";
import which from "which";
import { BUNNY_CC, bunny, mustRun, needs, scratch } from "../support/index.js";

/** Each line that starts a statement says whether it can run. */
const SOURCE = `#include <stdio.h>
#include <stdlib.h>
static volatile int sink, is_enabled;
void unused(void) { /* miss */
  sink = 1; /* miss */
}
static int classify(int byte) { /* hit */
  switch (byte & 3) { /* hit */
  case 0:
    if (sink == -1) /* hit */
      return 9; /* miss */
    break; /* hit */
  case 7:
    return 7; /* miss */
  default:
    goto odd; /* hit */
  }
  return 0; /* hit */
odd:
  for (int i = 0; i < 4; i++) /* hit */
    sink = i; /* hit */
  return 1; /* hit */
}
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) { /* hit */
  if (is_enabled && size > 0) { /* hit <script>document.title = "owned"</script> */
    sink = 2; /* miss */
    while (sink > 0) /* miss */
      sink--; /* miss */
  }
  if (size < 2) /* hit */
    return 0; /* hit */
  sink = classify(data[0]); /* hit */
  if (data[1] == '!') { /* hit */
    fputs("</pre><img src=x onerror=alert(1)>\\n", stderr); /* hit */
    abort(); /* hit */
  }
  return 0; /* hit */
}
`;
const cwd = scratch(t, { "src/<i>.c": SOURCE });
mustRun(BUNNY_CC, ["-g", "-fsanitize=fuzzer", "src/<i>.c", "-o", "target"], { cwd });
bunny(["fuzz", "--seed", "1", "--runs", "50000", "--keep-going", "--", "./target"], { cwd });
t.match(bunny(["report"], { cwd }), { status: 0, stdout: /report\.html and .*coverage\.lcov/ });
const out = join(cwd, "bunny-out/target");

await t.test("lcov has each line that ran and each that did not", async (t) => {
  const lcov = readFileSync(join(out, "coverage.lcov"), "utf8");
  const recorded = Array.from(
    lcov.matchAll(/^DA:(\d+),(\d+)/gm),
    ([, line, runs]) => `${line} ${runs === "0" ? "miss" : "hit"}`,
  );
  t.same(
    recorded,
    SOURCE.split("\n").flatMap((text, index) => /\/\* (hit|miss)/.exec(text)?.[1].replace(/^/, `${index + 1} `) ?? []),
  );
  t.match(lcov, /FNDA:0,unused\n[^]*FNF:3\nFNH:2\n[^]*BRDA:25,0,0,0\nBRDA:25,0,1,\d+\nBRDA:25,1,0,-\n/);
});

await t.test("a condition is called true or false as it is written", async (t) => {
  const always = {
    "!zero": true,
    "!one": false,
    "!!zero": false,
    "!(one < 0)": true,
    "one == 0": false,
    "zero == 0": true,
    "one != 0": true,
    "!(zero != 0)": true,
    "!pointer": true,
    "pointer == (void *)0": true,
    "__builtin_expect(!one, 0)": false,
  };
  const cwd = scratch(t, {
    "a.c": `volatile int zero, one = 1, sink; void *pointer; int LLVMFuzzerTestOneInput(const char *data, long size) {
${Object.keys(always)
  .map((condition) => `if (${condition}) sink++;\n`)
  .join("")}return 0; }`,
  });
  mustRun(BUNNY_CC, ["-fsanitize=fuzzer", "a.c", "-o", "a"], { cwd });
  bunny(["fuzz", "--runs", "100", "--", "./a"], { cwd });
  bunny(["report"], { cwd });
  const firstOutcomes = readFileSync(join(cwd, "bunny-out/a/coverage.lcov"), "utf8").matchAll(/^BRDA:\d+,0,0,(\d+)/gm);
  t.same(
    Array.from(firstOutcomes, ([, runs]) => runs !== "0"),
    Object.values(always),
  );
});

await t.test("genhtml accepts it", needs("genhtml"), async (t) => {
  const { stdout, stderr } = mustRun("genhtml", ["--branch-coverage", "-o", "lcov", join(out, "coverage.lcov")], {
    cwd,
  });
  t.match(stdout, /functions\.*: 66\.7%[^]*branches\.*: \d/);
  t.equal(stderr, "");
});

await t.test("the page in Chromium", needs("chromium"), async (t) => {
  const browser = await chromium.launch({
    executablePath: which.sync("chromium"),
    args: ["--disable-background-networking", "--disable-quic"],
  });
  t.teardown(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 400, height: 700 } });
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));
  const address = pathToFileURL(join(out, "report.html")).href;
  await page.goto(address);

  t.same(
    [await page.title(), requests, await page.locator("script, img, body i i").count()],
    ["target: Bunny report", [address], 0],
    "it needs nothing, and runs nothing",
  );
  t.match(await page.locator("article h3").innerText(), /FAILING\s*abort in LLVMFuzzerTestOneInput/);
  t.match(await page.locator("article .fault").innerText(), /35\s+abort\(\)/);
  t.match(await page.locator("article details pre").textContent(), "</pre><img src=x");
  t.ok((await page.locator("svg path").boundingBox()).width > 100, "the curve is drawn");
  t.equal(await page.evaluate("document.documentElement.scrollWidth"), 400, "it fits a narrow screen");

  const first = page.locator("#blockers ~ table tr").nth(1);
  t.match(await first.innerText(), /<i>\.c:25\s+if \(is_enabled && size > 0\).*never true/);
  await first.locator("a").click();
  t.ok(await page.locator(":target.partial").isVisible(), "its link opens the source at the line");
  t.match(await page.locator(":target + .miss").innerText(), /sink = 2/);

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download the input").click()]);
  t.match(readFileSync(await download.path(), "latin1"), /^.!$/s);
});

await t.test("a changed source is pointed out, and a wrong folder refused", async (t) => {
  utimesSync(join(cwd, "src/<i>.c"), new Date(), new Date(Date.now() + 60_000));
  bunny(["report", out, "--html", "page.html"], { cwd });
  t.match(readFileSync(join(cwd, "page.html"), "utf8"), /has changed since the campaign/);
  t.match(bunny(["report", "src"], { cwd }), { status: 2, stderr: /not the output folder of a campaign/ });
});
