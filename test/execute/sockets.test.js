import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import t from "tap";
import { resolveTarget } from "../../dist/campaign/options.js";
import { Executor } from "../../dist/execute/executor.js";
import { SEPARATOR } from "../../dist/execute/parts.js";
import { packagePath } from "../../dist/paths.js";
import { bunnyMain, FEW_RUNS, partsFolder, runReplayCommand } from "../support/classic.js";
import { mustRun, stretched } from "../support/index.js";
import { buildProgram, fuzz } from "../support/programs.js";

async function listening() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  return server;
}

async function freePort() {
  const server = await listening();
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Never exits by itself. It logs each read on a line, and acts on the read's first byte. */
const peer = buildProgram(
  t,
  `#include <arpa/inet.h>
  #include <fcntl.h>
  #include <poll.h>
  #include <pthread.h>
  int is_drowsy;
  void *talk(void *socket) {
    int fd = (long)socket, log = open(getenv("PEER_LOG"), O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (is_drowsy) usleep(10000);
    char text[64]; struct sockaddr_in from; socklen_t size = sizeof from;
    for (int length; (length = recvfrom(fd, text, sizeof text, 0, (void *)&from, &size)) > 0;) {
      dprintf(log, "%.*s\\n", length, text);
      if (*text == 'c') abort();
      if (*text == 'l') usleep(30000), abort();
      if (*text == 'h') for (;;) {}
      if (*text == 'q') break;
      if (*text == 'r') {
        if (poll(&(struct pollfd){fd, POLLIN}, 1, 30)) dprintf(log, "too early\\n");
        sendto(fd, "ok", 2, 0, size ? (void *)&from : 0, size);
      }
    }
    close(fd);
    return 0;
  }
  int main(int argc, char **argv) {
    char *mode = argv[1]; pthread_t thread;
    struct sockaddr_in address = {AF_INET, htons(atoi(argv[2])), {htonl(INADDR_LOOPBACK)}};
    long fd = socket(AF_INET, strstr(mode, "udp") ? SOCK_DGRAM : SOCK_STREAM, 0);
    is_drowsy = strstr(mode, "drowsy") != 0;
    if (strstr(mode, "slow")) usleep(20000);
    if (strstr(mode, "daemon") && fork()) return 0;
    if (strstr(mode, "listen") ? connect(fd, (void *)&address, sizeof address) : bind(fd, (void *)&address, sizeof address))
      return perror("no socket"), 1;
    if (!strstr(mode, "tcp")) return talk((void *)fd), pause();
    for (listen(fd, 1);;) {
      void *client = (void *)(long)accept(fd, 0, 0);
      if (strstr(mode, "thread")) pthread_create(&thread, 0, talk, client);
      else if (!strstr(mode, "fork")) talk(client);
      else if (!fork()) return talk(client), 0;
    }
  }`,
  { flags: ["-w"] },
);
const LOG = (process.env.PEER_LOG = join(peer.folder, "log"));

function runOne(executor, input) {
  executor.batch.clear();
  executor.batch.add(input);
  return executor.run(0);
}

function open(t, mode, port, options) {
  const socket = { kind: mode.split(" ")[0], host: "127.0.0.1", port };
  const target = resolveTarget({
    program: peer.program,
    args: [mode, String(port)],
    socket,
    timeoutMs: 20_000,
    ...options,
  });
  const executor = new Executor(target, { purpose: "fuzz", temporaryFolder: join(peer.folder, "tmp") });
  t.teardown(() => executor.close());
  return executor;
}

for (const mode of [
  "tcp",
  "tcp slow",
  "tcp thread",
  "tcp fork drowsy",
  "tcp daemon",
  "udp",
  "udp slow",
  "listen slow",
]) {
  await t.test(mode, async (t) => {
    const parts = partsFolder(peer.folder, { 1: "", "2.keep": "", "3.keep": "kept", 4: "" });
    const executor = open(t, mode, await freePort(), { parts });
    const send = async (text) => {
      rmSync(LOG, { force: true });
      const { fault } = await runOne(executor, Buffer.from(text.replace("|", SEPARATOR.toString("latin1")), "latin1"));
      return `${readFileSync(LOG, "latin1").replaceAll("\n", " ")}${fault?.cause ?? "ok"}`;
    };
    const outcomes = new Set();
    for (let run = 0; run < 15; run++) outcomes.add(await send("a|b"));
    t.same([...outcomes], ["a kept b ok"], "every part arrives, in a read of its own, with no reply to wait for");
    t.equal(await send("r|b"), "r kept b ok", "an empty kept part waits for the reply");
    t.equal(await send("q|b"), "q ok", "the target may hang up");
    t.equal(await send("a"), "a kept ok");
    t.equal(await send("a|c"), "a kept c death");
    t.equal(await send("a|l"), "a kept l death", "a late crash is not lost");
    executor.target.timeoutMs = 200;
    t.match(await send("h"), /timeout$/);
  });
}

for (const [flag, mode, host] of [
  ["-t", "tcp", "localhost:"],
  ["-u", "udp", "127.0.0.1:"],
  ["-l", "listen", ""],
]) {
  await t.test(`bunny-main ${flag} finds a bug that replays`, async (t) => {
    const port = String(await freePort());
    const parts = { "1.keep": "first", 2: "b" };
    const { faults } = bunnyMain(peer, parts, `${FEW_RUNS} -z -N 1 --runs 12 ${flag} ${host}${port}`, {
      args: [mode, port],
    });
    t.match(faults, [{ kind: "abort", parts: { ...parts, 2: "c" }, reproduced: 3 }]);
    t.match(faults[0].replayCommand, `--${mode} ${host || "127.0.0.1:"}${port}`);
    t.match(runReplayCommand(faults[0].replayCommand), { status: 1, output: /abort in talk/ });
  });
}

await t.test("an uninstrumented server", async (t) => {
  mustRun("gcc", ["-w", "target.c", "-pthread", "-o", "plain"], { cwd: peer.folder });
  const executor = open(t, "tcp", await freePort(), { program: join(peer.folder, "plain"), uninstrumented: true });
  t.notOk((await runOne(executor, Buffer.from("a"))).fault);
  t.match((await runOne(executor, Buffer.from("c"))).fault, { ending: { signal: 6 } });
});

await t.test("a port in use, or a target that makes no contact, is an error and no finding", async (t) => {
  const other = await listening();
  t.teardown(() => other.close());
  for (const mode of ["tcp", "listen"])
    await t.rejects(runOne(open(t, mode, other.address().port), Buffer.from("a")), /Another program is using/);
  const absent = open(t, "tcp", await freePort(), { program: "ls", args: ["/no/such"], uninstrumented: true });
  await t.rejects(
    runOne(absent, Buffer.from("a")),
    /ended before it came to listen on 127.0.0.1:\d+\. It wrote:\n.*no\/such/,
  );
});

await t.test("bunny fuzz finds the example server's bug", async (t) => {
  const port = String(await freePort());
  const server = buildProgram(t, readFileSync(packagePath("examples/server/server.c"), "utf8"), {
    flags: ["-fsanitize=address"],
  });
  const stallMs = stretched(900);
  const flags = [
    "--tcp",
    port,
    "--parts",
    packagePath("examples/server/dialogue"),
    "--stall",
    `${stallMs}ms`,
    "--runs",
    "20000",
  ];
  const { findings } = fuzz(server, flags, [port]);
  t.match(findings, [
    { input: /^NOTE [\x80-\xff]$/, stack: [{ function: "save_note" }], replayCommand: `--stall ${stallMs}ms` },
  ]);
  t.equal(runReplayCommand(findings[0].replayCommand).status, 1);
});
