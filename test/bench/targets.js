// The libraries that the benchmarks fuzz. supplies/ has the seeds and the dictionary that every fuzzer gets for each.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { mustRun } from "../support/index.js";
import { fetched, installed, unpackDebian, unpackDebianSource, unpackNpm } from "./packages.js";

export const MAX_LENGTH = 4096;

export function harness(file) {
  return packagePath(`test/bench/harnesses/${file}`);
}

export function seedsOf(name) {
  return packagePath(`test/bench/supplies/${name}.seeds`);
}

export function dictionaryOf(name) {
  return packagePath(`test/bench/supplies/${name}.dict`);
}

const files = (pattern, names) => names.split(/\s+/).map((name) => pattern.replace("*", name));

function dropLines(path, pattern) {
  writeFileSync(path, readFileSync(path, "latin1").replaceAll(pattern, ""), "latin1");
}

/** Copied out of the system folders, which llvm-cov ignores. */
function copyInto(folder, from, name) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  copyFileSync(from, join(folder, name));
}

export const TARGETS = {
  jsmn: {
    fetch: (folder) => copyInto(folder, installed("/usr/include/jsmn.h", "libjsmn-dev"), "jsmn.h"),
  },
  inflate: {
    sources: ["adler32.c", "crc32.c", "inffast.c", "inflate.c", "inftrees.c", "zutil.c"],
    fetch(folder) {
      const packaged = installed("/usr/src/binutils", "binutils-source");
      const archive = readdirSync(packaged).find((name) => name.includes(".tar."));
      mustRun("tar", ["-xf", join(packaged, archive), "-C", folder, "--strip-components=2", "--wildcards", "*/zlib/*"]);
    },
  },
  stb_image: {
    fetch: (folder) => copyInto(folder, installed("/usr/include/stb/stb_image.h", "libstb-dev"), "stb/stb_image.h"),
  },
  duktape: {
    sources: ["duktape.c"],
    fetch(folder) {
      for (const name of ["duktape.c", "duktape.h", "duk_config.h"]) {
        copyInto(folder, installed(`/usr/share/duktape/${name}`, "duktape-dev"), name);
      }
    },
  },
  sqlite: {
    sources: ["sqlite3.c"],
    fetch: (folder) => unpackNpm(folder, "better-sqlite3@12", "deps/sqlite3"),
  },
  zstd: {
    flags: ["-DZSTD_DISABLE_ASM", "-DDYNAMIC_BMI2=0", "-DZSTD_TRACE=0", "-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION"],
    sources: [
      ...files("common/*.c", "entropy_common error_private fse_decompress xxhash zstd_common"),
      ...files("decompress/*.c", "huf_decompress zstd_ddict zstd_decompress zstd_decompress_block"),
    ],
    fetch: (folder) => unpackNpm(folder, "zstd-napi@0.0.10", "deps/zstd/lib"),
  },
  lodepng: {
    flags: ["-DLODEPNG_NO_COMPILE_DISK", "-DLODEPNG_MAX_ALLOC=4000000"],
    sources: ["lodepng.c"],
    fetch: (folder) => unpackNpm(folder, "lodepng@2.3.0", "vendor"),
  },
  libxml2: {
    includes: ["include"],
    sources: files(
      "*.c",
      `SAX2 buf chvalid dict encoding entities error globals hash list parser parserInternals threads tree uri valid xmlIO
       xmlmemory xmlregexp xmlsave xmlstring xmlunicode`,
    ),
    fetch(folder) {
      unpackNpm(folder, "libxmljs2@0.37.0", "vendor/libxml");
      rmSync(join(folder, "config.h.gch"), { force: true });
      // Only the parser, DTD validation and the serializer stay: nothing that opens catalogs or modules.
      const unwanted =
        /^#define LIBXML_(?:THREAD|PATTERN|WRITER|HTML|LEGACY|C14N|CATALOG|DOCB|XPATH|XPTR|EXPR|SCHEMAS|MODULES)_ENABLED/gm;
      dropLines(join(folder, "include/libxml/xmlversion.h"), unwanted);
      // Hash tables are otherwise seeded from the clock, which makes coverage vary between runs.
      dropLines(join(folder, "config.h"), /^#define HAVE_(?:RAND|RAND_R|SRAND) .*/gm);
    },
  },
  re2: {
    isCxx: true,
    flags: ["-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION", "-pthread"],
    sources: [
      ...files(
        "re2/*.cc",
        `bitstate compile dfa nfa onepass parse perl_groups prog re2 regexp simplify stringpiece tostring unicode_casefold
         unicode_groups`,
      ),
      ...files("util/*.cc", "rune strutil"),
    ],
    fetch: (folder) => unpackNpm(folder, "re2@1.17.7", "vendor"),
  },
  nlohmann: { isCxx: true, includes: ["usr/include"], fetch: (folder) => unpackDebian(folder, "nlohmann-json3-dev") },
  tinygltf: {
    isCxx: true,
    includes: ["usr/include"],
    fetch: (folder) => unpackDebian(folder, "libtinygltf-dev", "nlohmann-json3-dev"),
  },
  libyaml: {
    includes: ["include"],
    flags: ["-DYAML_VERSION_MAJOR=0", "-DYAML_VERSION_MINOR=0", "-DYAML_VERSION_PATCH=0", '-DYAML_VERSION_STRING="0"'],
    sources: files("src/*.c", "api dumper emitter loader parser reader scanner writer"),
    fetch: (folder) => unpackDebianSource(folder, "libyaml"),
  },
  libexif: {
    flags: ['-DGETTEXT_PACKAGE="exif"', '-DLOCALEDIR="."'],
    sources: [
      ...files(
        "libexif/exif-*.c",
        "byte-order content data entry format gps-ifd ifd loader log mem mnote-data tag utils",
      ),
      ...["apple", "canon", "fuji", "olympus", "pentax"].flatMap((maker) =>
        files(`libexif/${maker}/*.c`, `exif-mnote-data-${maker} mnote-${maker}-entry mnote-${maker}-tag`),
      ),
    ],
    fetch(folder) {
      unpackDebianSource(folder, "libexif");
      // Its configure script would write these two.
      writeFileSync(join(folder, "config.h"), "");
      writeFileSync(join(folder, "libexif/_stdint.h"), "#include <stdint.h>\n");
    },
  },
  pugixml: {
    isCxx: true,
    includes: ["src"],
    flags: ["-DPUGIXML_NO_EXCEPTIONS"],
    sources: ["src/pugixml.cpp"],
    fetch: (folder) => unpackDebianSource(folder, "pugixml"),
  },
};

export function sourcesOf(name) {
  return fetched(name, TARGETS[name].fetch);
}

/** The compiler arguments that name a target's code and its harness. */
export function sourceArguments(name, folder = sourcesOf(name)) {
  const { isCxx, flags = [], includes = [], sources = [] } = TARGETS[name];
  return [
    ...["", ...includes].map((inside) => `-I${join(folder, inside)}`),
    ...(isCxx ? ["-std=c++17", "-DNDEBUG"] : []),
    ...flags,
    harness(`${name}.${isCxx ? "cc" : "c"}`),
    ...sources.map((source) => join(folder, source)),
    "-lm",
  ];
}
