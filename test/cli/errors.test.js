import { chmodSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY_CC, bunny, mustRun } from "../support/index.js";
import { buildHarness } from "../support/programs.js";

const { folder } = buildHarness(t, "", {
  before: `int LLVMFuzzerInitialize(int *argc, char ***argv) { if (*argc > 1) { fputs("no \\033[2Jconfig\\n", stderr); exit(3); } return 0; }`,
  files: {
    file: "",
    "plain.c": "int main(void) { return 0; }",
    script: "#!/no/such/shell\n",
    "newer/stats.json": '{"formatVersion":2}',
  },
});
mustRun(BUNNY_CC, ["plain.c", "-o", "excluded"], { cwd: folder, env: { BUNNY_EXCLUDE: "**/plain.c" } });
chmodSync(join(folder, "script"), 0o755);

const CASES = [
  ["fuzz", /No program to run\.\nName it after --/],
  ["fuzz -- ./missing", /Cannot find the program \.\/missing\.\nBuild it first/],
  ["fuzz -- target", /not on the PATH\.\n.*\.\/target/],
  ["fuzz -- ./file", /not an executable file/],
  ["fuzz -- ./script", /Cannot start .*\n.*interpreter/],
  ["fuzz -- true", /is not instrumented.*\n.*bunny\.cmake/],
  ["fuzz -- ./excluded", /has no coverage probes.*\n.*BUNNY_EXCLUDE/],
  ["fuzz -- ./target die", /exited with code 3 before its first input\. It wrote:\nno \\x1b\[2Jconfig\nRun it by hand/],
  ["fuzz --seeds nowhere -- ./target", /Cannot read the seeds folder nowhere: no such file or directory\.\nCheck/],
  ["fuzz --dict nowhere -- ./target", /Cannot read the dictionary nowhere/],
  ["fuzz --out file/out -- ./target", /Cannot write to the output folder .*not a directory\.\n.*--out/],
  ["fuzz --out newer -- ./target", /written by a newer Bunny/],
  ["fuzz --time soon -- ./target", /--time.*'soon' is invalid\. Write a time such as/],
  ["fuzz --runs -1 -- ./target", /--runs.*whole number/],
  ["fuzz --max-length 1g -- ./target", /--max-length.*from 1 to 16m/],
  ["fuzz --timeout 0 -- ./target", /--timeout.*from 1ms/],
  ["fuzz --tim 1 -- ./target", /unknown option.*\n.*--time/],
  ["fuzz corpus -- ./target", /Unexpected argument corpus.*\n.*--seeds/],
  ["replay -- ./target", /No input to replay/],
  ["replay nowhere -- ./target", /Cannot read the input nowhere/],
];

for (const [command, message] of CASES) {
  const { status, stderr } = bunny(command.split(" "), { cwd: folder });
  t.match({ status, stderr }, { status: 2, stderr: message }, command);
  t.notMatch(stderr, /\n +at /, "with no stack");
}
