// Workflows for the services that run a project's CI.
import { shellCommand } from "../report/text.js";

export interface WorkflowSettings {
  /** The command that installs Bunny, at the top of the checkout. */
  install: string;
  /** From there: where its commands land, the CMake project, and a build folder. */
  binaries: string;
  source: string;
  build: string;
}

const TIMES = { change: "10m", nightly: "1h" };
const HEADING = "# Written by `bunny init`. Edit it as you like.";

function stepsOf({
  install,
  binaries,
  source,
  build,
}: WorkflowSettings): Record<"build" | "fuzz" | "report", string[]> {
  const path = `export PATH="$PWD/"${shellCommand([binaries])}":$PATH"`;
  return {
    build: [install, path, shellCommand(["cmake", "-S", source, "-B", build, "-DCMAKE_TOOLCHAIN_FILE=bunny.cmake"])],
    fuzz: [path, `BUNNY_JOBS="$(nproc)" cmake --build ${build} --parallel "$(nproc)" --target fuzz`],
    report: [path, `[ ! -d ${build}/bunny-out ] || bunny report ${build}/bunny-out`],
  };
}

function block(lines: readonly string[], indent: number): string {
  return `|\n${lines.map((line) => " ".repeat(indent) + line).join("\n")}`;
}

export function githubWorkflow(settings: WorkflowSettings): string {
  const steps = stepsOf(settings);
  const out = `${settings.build}/bunny-out`;
  // A re-run has the id of its first attempt, and a cache cannot be saved twice under one key.
  const key = "bunny-${{ github.run_id }}-${{ github.run_attempt }}";
  return `${HEADING}
name: Fuzz

on:
  pull_request:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read
  security-events: write

jobs:
  fuzz:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # to find the merge base
          submodules: recursive
      - uses: actions/setup-node@v5
        with:
          node-version: 22
          package-manager-cache: false
      - name: Restore the corpus
        uses: actions/cache/restore@v4
        with:
          path: ${out}
          key: ${key}
          restore-keys: bunny-
      - name: Configure
        run: ${block(steps.build, 10)}
      - name: Fuzz
        env:
          BUNNY_SINCE: \${{ github.base_ref && format('origin/{0}', github.base_ref) || '' }}
          BUNNY_TIME: \${{ github.base_ref && '${TIMES.change}' || '${TIMES.nightly}' }}
        run: ${block(steps.fuzz, 10)}
      - name: Keep the corpus
        if: \${{ always() && hashFiles('${out}/junit.xml') != '' }}
        uses: actions/cache/save@v4
        with:
          path: ${out}
          key: ${key}
      - name: Write the report
        if: \${{ !cancelled() }}
        run: ${block(steps.report, 10)}
      - name: Upload the report and the findings
        if: \${{ !cancelled() }}
        uses: actions/upload-artifact@v5
        with:
          name: bunny-\${{ github.run_attempt }}
          path: ${block([`${out}/junit.xml`, `${out}/*/report.html`, `${out}/*/findings`], 12)}
      - name: Show the findings in code scanning
        if: \${{ !cancelled() && hashFiles('${out}/findings.sarif') != '' }}
        continue-on-error: true # a private repository may not have it
        uses: github/codeql-action/upload-sarif@v4
        with:
          sarif_file: ${out}/findings.sarif
          category: bunny
`;
}

export function gitlabWorkflow(settings: WorkflowSettings): string {
  const steps = stepsOf(settings);
  const out = `${settings.build}/bunny-out`;
  return `${HEADING}
bunny-fuzz:
  image: node:22
  timeout: 2h
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
      variables:
        BUNNY_SINCE: $CI_MERGE_REQUEST_DIFF_BASE_SHA
        BUNNY_TIME: ${TIMES.change}
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"
      variables:
        BUNNY_TIME: ${TIMES.nightly}
  variables:
    GIT_DEPTH: "0" # to find the merge base
    GIT_SUBMODULE_STRATEGY: recursive
  cache:
    key: bunny-$CI_COMMIT_REF_SLUG
    fallback_keys:
      - bunny-$CI_DEFAULT_BRANCH
    unprotect: true # so that a merge request can start from the nightly corpus
    when: always
    paths:
      - ${out}
  before_script:
    - command -v cmake || { apt-get update && apt-get install -y cmake; }
  script:
    - ${block([...steps.build, ...steps.fuzz.slice(1)], 6)}
  after_script:
    - ${block(steps.report, 6)}
  artifacts:
    when: always
    paths:
      - ${out}/*/report.html
      - ${out}/*/findings
    reports:
      junit: ${out}/junit.xml
`;
}
