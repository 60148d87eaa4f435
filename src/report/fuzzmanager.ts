import { readFileSync } from "node:fs";
import { homedir, hostname } from "node:os";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import type { Target } from "../execute/target.js";
import { crashDataOf } from "./crash-data.js";
import type { SavedFinding } from "./events.js";
import { type Ini, parseIni } from "./ini.js";

const SERVER_REMEDY =
  "Give it a [Main] section with serverhost and serverauthtoken, as FuzzManager's manual describes.";
const PROGRAM_REMEDY = "Give it a [Main] section with product, platform and os, such as myproject, x86-64 and linux.";
/** The server's limit on the names of a tool, a product, a platform and a system. */
const LONGEST_NAME = 63;

export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

class Configuration {
  private readonly ini: Ini;

  constructor(
    private readonly path: string,
    private readonly remedy: string,
  ) {
    this.ini = this.reading(path, parseIni);
  }

  get metadata(): Record<string, string> {
    return Object.fromEntries(this.ini.get("Metadata") ?? []);
  }

  get(key: string): string | undefined {
    const value = this.ini.get("Main")?.get(key);
    return value === "" ? undefined : value;
  }

  require(key: string): string {
    return this.get(key) ?? this.refuse(`has no ${key} under [Main]`);
  }

  refuse(problem: string): never {
    throw new UsageError(`${this.path} ${problem}.`, { remedy: this.remedy });
  }

  reading<Result>(path: string, parse: (file: Buffer) => Result): Result {
    try {
      return parse(readFileSync(path));
    } catch (cause) {
      throw new UsageError(`Cannot read ${path}, which --fuzzmanager needs: ${reasonOf(cause)}.`, {
        remedy: this.remedy,
        cause,
      });
    }
  }
}

function addressOf(server: Configuration): URL {
  const protocol = server.get("serverproto") ?? "https";
  const port = server.get("serverport") ?? (protocol === "https" ? "443" : "80");
  const address = `${protocol}://${server.require("serverhost")}:${port}/crashmanager/rest/crashes/`;
  const isValid =
    /^https?$/.test(protocol) &&
    /^\d+$/.test(port) &&
    !server.require("serverhost").includes("/") &&
    URL.canParse(address);
  return isValid
    ? new URL(address)
    : server.refuse("has a serverproto, serverhost and serverport that make no http(s) address");
}

function tokenOf(server: Configuration): string {
  const file = server.get("serverauthtoken") === undefined ? server.get("serverauthtokenfile") : undefined;
  const token =
    file === undefined ? server.require("serverauthtoken") : server.reading(file, (text) => text.toString().trim());
  return /^[!-~]+$/.test(token) ? token : server.refuse("gives a token with spaces or other stray characters in it");
}

/** The crash endpoint of a FuzzManager server, as its own Collector uses it. */
export class FuzzManager {
  private constructor(
    private readonly address: URL,
    private readonly token: string,
    private readonly fields: Record<string, string>,
  ) {}

  static forTarget(target: Target, name: string, tool: string | undefined): FuzzManager {
    const server = new Configuration(process.env.FM_CONFIG_PATH ?? join(homedir(), ".fuzzmanagerconf"), SERVER_REMEDY);
    const [address, token] = [addressOf(server), tokenOf(server)];
    const program = new Configuration(`${target.program}.fuzzmanagerconf`, PROGRAM_REMEDY);
    const version = program.get("product_version");
    return new FuzzManager(address, token, {
      ...Object.fromEntries(["product", "platform", "os"].map((key) => [key, program.require(key).toLowerCase()])),
      ...(version !== undefined && { product_version: version }),
      client: server.get("clientid") ?? hostname(),
      tool: tool ?? server.get("tool") ?? `bunny-${name}`.slice(0, LONGEST_NAME),
      metadata: JSON.stringify(program.metadata),
      ...(target.args.length > 0 && { args: JSON.stringify(target.args) }),
      ...(target.name !== undefined && { env: JSON.stringify({ FUZZER: target.name }) }),
    });
  }

  /** All that is sent of a finding. */
  formOf(finding: SavedFinding): URLSearchParams {
    const { input, report, detail } = finding;
    // The server refuses a NUL in any text. It also trims text, and refuses an empty one, so the input always goes as binary.
    const [rawStderr, rawCrashData] = [report || detail, crashDataOf(finding)].map((text) => text.replaceAll("\0", ""));
    const testcase = {
      testcase: Buffer.from(input).toString("base64"),
      testcase_isbinary: "True",
      testcase_ext: "bin",
    };
    return new URLSearchParams({
      ...this.fields,
      ...{ rawStdout: "", rawStderr, rawCrashData },
      ...(input.length > 0 && testcase),
      ...{ testcase_quality: "0", testcase_size: String(input.length) },
    });
  }

  /** Returns the number that the server gave the crash. */
  async submit(body: URLSearchParams, signal: AbortSignal): Promise<number | null> {
    const headers = { authorization: `Token ${this.token}` };
    const response = await fetch(this.address, { method: "POST", headers, body, signal, redirect: "manual" });
    const answer = await response.text();
    if (response.status !== 201) {
      const hint = response.status === 401 || response.status === 403 ? "; check serverauthtoken" : "";
      throw new Refusal(
        response.status,
        `the server answered ${response.status} ${answer.replaceAll(this.token, "").slice(0, 200).trim()}${hint}`,
      );
    }
    const id = /"id":\s*(\d+)/.exec(answer)?.[1];
    return id === undefined ? null : Number(id);
  }
}
