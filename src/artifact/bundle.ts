import {
  createReadStream,
  createWriteStream,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join, posix, relative } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { create, extract, Parser, type ReadEntry } from "tar";
import { reasonOf, UsageError, withoutSecrets } from "../errors.js";
import { BUNDLE_VERSION, digestOf, hashFile, type Manifest, MANIFEST_FILE } from "./manifest.js";

export const LIMITS = { bytes: 4 * 1024 ** 3, entries: 250_000 };
const LARGEST_MANIFEST = 64 << 20;
const TAR_BLOCK = 512;

const PACK_AGAIN = "Get it again from where it was made, or make a new one with bunny pack.";

class Refusal extends Error {
  constructor(
    message: string,
    readonly remedy = PACK_AGAIN,
  ) {
    super(message);
  }
}

function tooLarge(): Refusal {
  return new Refusal(
    `it unpacks to more than the limit of ${LIMITS.bytes / 1024 ** 3} GiB or ${LIMITS.entries} files`,
    "Pack it with fewer seeds: bunny merge keeps only those that matter.",
  );
}

function filesUnder(folder: string): string[] {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries
    .flatMap((entry) => (entry.isFile() ? relative(folder, join(entry.parentPath, entry.name)) : []))
    .sort();
}

/** Writes a manifest for the files in `folder`, and all of them to `path`. */
export async function writeBundle(
  folder: string,
  described: Pick<Manifest, "program" | "settings">,
  path: string,
): Promise<void> {
  const files: Manifest["files"] = {};
  for (const file of filesUnder(folder)) files[file] = await hashFile(join(folder, file));
  const fields = { formatVersion: BUNDLE_VERSION, architecture: process.arch, ...described, files };
  writeFileSync(join(folder, MANIFEST_FILE), `${JSON.stringify({ ...fields, sha256: digestOf(fields) }, null, 2)}\n`);
  await create({ file: path, cwd: folder, gzip: true, portable: true, strict: true }, [
    MANIFEST_FILE,
    ...Object.keys(files),
  ]);
}

async function open(source: string, signal: AbortSignal | undefined): Promise<Readable> {
  if (!/^https?:\/\//i.test(source)) return createReadStream(source);
  const url = new URL(source);
  const credentials = `${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`;
  url.username = url.password = "";
  const headers: Record<string, string> =
    credentials === ":" ? {} : { authorization: `Basic ${Buffer.from(credentials).toString("base64")}` };
  const response = await fetch(url, { signal, headers: { ...headers, "accept-encoding": "identity" } });
  if (response.ok && response.body) return Readable.fromWeb(response.body);
  throw new Refusal(
    `the server answered ${response.status} ${response.statusText}`,
    "Check the URL, and that it needs no sign-in.",
  );
}

function checkEntry({ path, type, size }: ReadEntry, total: { bytes: number; entries: number }): Refusal | undefined {
  if (posix.isAbsolute(path) || path.split("/").includes(".."))
    return new Refusal(`its entry ${path} leads out of its folder`);
  if (type !== "File" && type !== "Directory")
    return new Refusal(`its entry ${path} is a link or a special file, which could lead out of its folder`);
  total.bytes += size;
  if (posix.normalize(path) === MANIFEST_FILE && size > LARGEST_MANIFEST) return tooLarge();
  return total.bytes > LIMITS.bytes || ++total.entries > LIMITS.entries ? tooLarge() : undefined;
}

/** Passes an archive on, and stops at the first entry that must not be unpacked. */
async function* inspect(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const total = { bytes: 0, entries: 0 };
  let refusal: Refusal | undefined;
  let length = 0;
  const parser = new Parser({
    strict: true,
    onReadEntry(entry): void {
      refusal ??= checkEntry(entry, total);
      entry.resume();
    },
  });
  parser.on("error", (error: Error) => (refusal ??= new Refusal(`it is damaged (${error.message})`)));
  for await (const chunk of chunks) {
    parser.write(chunk);
    length += chunk.length;
    if (length > LIMITS.bytes + 8 * TAR_BLOCK * LIMITS.entries) refusal ??= tooLarge();
    if (refusal) throw refusal;
    yield chunk;
  }
  parser.end();
  if (refusal) throw refusal;
}

function readManifest(folder: string): Manifest {
  let manifest: Partial<Manifest> | null;
  try {
    manifest = JSON.parse(readFileSync(join(folder, MANIFEST_FILE), "utf8")) as typeof manifest;
  } catch {
    throw new Refusal(`it has no readable ${MANIFEST_FILE}, so it is not a bundle`);
  }
  if ((manifest?.formatVersion ?? 0) > BUNDLE_VERSION)
    throw new Refusal(`a newer Bunny made it (format ${manifest?.formatVersion ?? 0})`, "Update bunny-fuzzer.");
  if (!manifest || manifest.sha256 !== digestOf(manifest as Manifest))
    throw new Refusal("its manifest has been altered");
  if (manifest.architecture !== process.arch)
    throw new Refusal(
      `it was built for ${manifest.architecture ?? "another processor"}`,
      `Pack one on ${process.arch}.`,
    );
  return manifest as Manifest;
}

async function verify(folder: string): Promise<Manifest> {
  const manifest = readManifest(folder);
  const present = new Set(filesUnder(folder));
  present.delete(MANIFEST_FILE);
  for (const [file, hash] of Object.entries(manifest.files)) {
    if (!present.delete(file)) throw new Refusal(`its file ${file} is missing`);
    if ((await hashFile(join(folder, file))) !== hash) throw new Refusal(`its file ${file} has been altered`);
  }
  for (const file of present) throw new Refusal(`it has been altered: the manifest does not list ${file}`);
  if (!Object.hasOwn(manifest.files, manifest.program))
    throw new Refusal("its manifest names a program that it does not hold");
  return manifest;
}

function explain(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  const { code, name, cause } = error as NodeJS.ErrnoException;
  if (code === "Z_BUF_ERROR") return new Refusal("it is truncated");
  if (code?.startsWith("Z_")) return new Refusal(`it is damaged, or is not a .tar.gz file (${reasonOf(error)})`);
  if (name === "AbortError")
    return new Refusal("Bunny was stopped, or its time ran out, before it had arrived", "Give it longer.");
  return new Refusal(reasonOf(cause ?? error), "Check the path or URL, and the free space in the temporary folder.");
}

function refuse(source: string, cause: unknown): UsageError {
  const { message, remedy } = explain(cause);
  return new UsageError(`Cannot use the bundle ${withoutSecrets(source)}: ${withoutSecrets(message)}.`, { remedy });
}

/** Saves a bundle as it is, and returns `path`. */
export async function downloadBundle(url: string, path: string, signal?: AbortSignal): Promise<string> {
  async function* bounded(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let length = 0;
    for await (const chunk of chunks) {
      if ((length += chunk.length) > LIMITS.bytes) throw tooLarge();
      yield chunk;
    }
  }
  try {
    await pipeline(await open(url, signal), bounded, createWriteStream(path), { signal });
    return path;
  } catch (cause) {
    throw refuse(url, cause);
  }
}

/** Unpacks a bundle, from a path or a URL, into `folder`, and checks every file. */
export async function readBundle(source: string, folder: string, signal?: AbortSignal): Promise<Manifest> {
  const archive = `${folder}.tar`;
  try {
    await pipeline(await open(source, signal), createGunzip(), inspect, createWriteStream(archive), { signal });
    mkdirSync(folder);
    await extract({ file: archive, cwd: folder, strict: true, preserveOwner: false });
    return await verify(folder);
  } catch (cause) {
    throw refuse(source, cause);
  } finally {
    rmSync(archive, { force: true });
  }
}
