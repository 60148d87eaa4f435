import { lookup } from "node:dns/promises";
import { constants } from "node:os";
import { getSystemErrorMap } from "node:util";
import { UsageError } from "../errors.js";
import { PROTOCOL } from "./addon.js";
import { suffixOfInput } from "./input-name.js";
import { quoteOutput } from "./output-capture.js";
import { publishParts } from "./parts.js";
import type { SharedMemory } from "./shared-memory.js";
import { type Endpoint, INPUT_PLACEHOLDER, type Target } from "./target.js";

const SOCKET_DELIVERIES: Record<Endpoint["kind"], number> = {
  tcp: PROTOCOL.DELIVER_TCP,
  udp: PROTOCOL.DELIVER_UDP,
  listen: PROTOCOL.DELIVER_LISTEN,
};
/** The part of a run's time limit that may go on waiting for a reply, or for a sleeping target to wake. */
const PATIENCE_SHARE = 1 / 4;

export function addressOf({ host, port }: Endpoint): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

export function readsFile(target: Target): boolean {
  return target.inputFile !== undefined || target.args.some((argument) => argument.includes(INPUT_PLACEHOLDER));
}

export function describeDelivery(target: Target, has: (trait: number) => boolean): string {
  const { socket, inputFile } = target;
  if (has(PROTOCOL.TRAIT_AFL_LOOP)) return "to each turn of __AFL_LOOP";
  if (has(PROTOCOL.TRAIT_SCRIPT)) return "in memory, to the script's fuzz()";
  if (has(PROTOCOL.TRAIT_NAMED)) return `in memory, to the target ${target.name ?? ""}`;
  if (has(PROTOCOL.TRAIT_HARNESS)) return "in memory, to LLVMFuzzerTestOneInput";
  if (socket?.kind === "listen") return `to the TCP client that calls ${addressOf(socket)}`;
  if (socket) return `over ${socket.kind.toUpperCase()} to ${addressOf(socket)}`;
  return readsFile(target)
    ? `as the file ${inputFile ?? INPUT_PLACEHOLDER + suffixOfInput(target)}${target.isFileGuessed ? ", since it does not read stdin" : ""}`
    : "on stdin";
}

async function numericAddress(host: string): Promise<string> {
  try {
    const addresses = await lookup(host, { all: true });
    // Nearly every server listens on IPv4, and many on nothing else.
    return (addresses.find(({ family }) => family === 4) ?? addresses[0]).address;
  } catch (cause) {
    throw new UsageError(`Cannot find the address of the host ${host}.`, {
      remedy: "Check its spelling, or give an address such as 127.0.0.1.",
      cause,
    });
  }
}

/** Tells the runtime how inputs reach the target. */
export async function publishDelivery(target: Target, inputPath: string, memory: SharedMemory): Promise<void> {
  const { socket } = target;
  memory.inputPath.set(Buffer.from(`${inputPath}\0`).subarray(0, memory.inputPath.length - 1));
  publishParts(target.parts?.list ?? [], memory);
  if (!socket) {
    memory.set("delivery", readsFile(target) ? PROTOCOL.DELIVER_FILE : PROTOCOL.DELIVER_STDIN);
    return;
  }
  memory.set("delivery", SOCKET_DELIVERIES[socket.kind]);
  memory.host.set(Buffer.from(`${await numericAddress(socket.host)}\0`));
  memory.set("port", socket.port);
  memory.set("patience_ms", Math.min(target.timeoutMs, target.stallMs ?? Infinity) * PATIENCE_SHARE);
}

export function checkHarnessDelivery(target: Target): void {
  if (!target.socket && target.inputFile === undefined) return;
  throw new UsageError(`${target.program} is a harness, which takes its input in memory.`, {
    remedy: `Leave out the option that names the ${target.socket ? "socket" : "input file"}.`,
  });
}

function socketError(program: string, socket: Endpoint, errno: number, output: string): UsageError | undefined {
  const address = addressOf(socket);
  const contact = `${socket.kind === "listen" ? "connect to" : "listen on"} ${address}`;
  const remedy = "Check that its arguments name the same address and port, and that it starts by hand.";
  switch (errno) {
    case constants.errno.EADDRINUSE:
      return new UsageError(`Another program is using ${address}.`, {
        remedy: "Stop it, or choose another port. Bunny starts the target itself, afresh for every input.",
      });
    case constants.errno.EADDRNOTAVAIL:
    case constants.errno.EACCES:
      return new UsageError(`Cannot ${socket.kind === "listen" ? "listen on" : "use"} ${address}.`, {
        remedy: "Choose an address of this machine, and a port above 1023.",
      });
    case constants.errno.ESRCH:
      return new UsageError(`${program} ended before it came to ${contact}.${quoteOutput(output)}`, { remedy });
    case constants.errno.ETIMEDOUT:
      return new UsageError(
        `${program} did not ${contact} within ${PROTOCOL.CONTACT_LIMIT_SECONDS} seconds.${quoteOutput(output)}`,
        { remedy },
      );
    default:
      return undefined;
  }
}

/** Explains the runtime's `delivery_errno`. A number that is no error was scribbled there by the target. */
export function deliveryError(
  target: Target,
  errno: number,
  temporaryFolder: string,
  output: string,
): UsageError | undefined {
  const reason = getSystemErrorMap().get(-errno)?.[1] ?? (errno === constants.errno.ENOEXEC ? "bad format" : undefined);
  if (reason === undefined) return undefined;
  const place =
    target.inputFile === undefined ? `the free space in ${temporaryFolder}` : `that ${target.inputFile} can be written`;
  return (
    (target.socket && socketError(target.program, target.socket, errno, output)) ??
    new UsageError(`Cannot run ${target.program} on an input: ${reason}.`, {
      remedy: `Check that it starts by hand, ${place}, the free memory and the limit on processes.`,
    })
  );
}
