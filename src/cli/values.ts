import { InvalidArgumentError } from "commander";
import type { Endpoint } from "../execute/target.js";

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BYTES: Record<string, number> = { "": 1, k: 1024, m: 1024 ** 2, g: 1024 ** 3 };

/** In milliseconds. A bare number is seconds. */
export function duration(text: string): number {
  const spelled = /^[\d.]+$/.test(text) ? `${text}s` : text.toLowerCase().replace(/min$/, "m");
  const parts = [...spelled.matchAll(/(\d+(?:\.\d+)?|\.\d+)(ms|[smhd])/gy)];
  if (parts.length === 0 || parts.map(([part]) => part).join("") !== spelled) {
    throw new InvalidArgumentError("Write a time such as 500ms, 90s, 10m or 1h30m.");
  }
  return Math.ceil(parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * MILLISECONDS[unit], 0));
}

export function byteSize(text: string): number {
  const match = /^(\d+(?:\.\d+)?)([kmg]?)(?:i?b)?$/.exec(text.toLowerCase());
  if (!match) throw new InvalidArgumentError("Write a size such as 512, 4k, 100m or 2g.");
  return Math.ceil(Number(match[1]) * BYTES[match[2]]);
}

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text) || !Number.isSafeInteger(Number(text))) {
    throw new InvalidArgumentError("Write a whole number such as 1000.");
  }
  return Number(text);
}

export function within(parse: (text: string) => number, least: string, most: string): (text: string) => number {
  return (text) => {
    const value = parse(text);
    if (value < parse(least) || value > parse(most))
      throw new InvalidArgumentError(`Choose a value from ${least} to ${most}.`);
    return value;
  };
}

/** With no host, the address is the loopback's: nothing is exposed to a network unless the user names one. */
export function endpoint(kind: Endpoint["kind"], text: string): Endpoint {
  const match = /^(?:(?:\[([^\]]+)\]|([^:[\]]+)):)?(\d+)$/.exec(text);
  const port = Number(match?.[3]);
  if (!(port >= 1 && port <= 65535)) {
    throw new InvalidArgumentError("Write a port from 1 to 65535, or an address such as localhost:8080 or [::1]:8080.");
  }
  return { kind, host: match?.at(1) ?? match?.at(2) ?? "127.0.0.1", port };
}

export function repeated(text: string, earlier: string[] | undefined): string[] {
  return [...(earlier ?? []), text];
}
