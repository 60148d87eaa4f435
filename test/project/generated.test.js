import { appendFileSync, cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { project, WITH_BUNNY } from "../cmake/support.js";
import { bunny, long, scratch } from "../support/index.js";
import { findingsIn } from "../support/programs.js";
import { addHarnesses, BY_RUNS } from "./support.js";

const INCLUDES = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n";
const branches = (letters) => [...letters].map((letter) => `\n  if (n && p[0] == '${letter}')\n    sink++;`).join("");

long(t).test("a C library gets harnesses that create and free, and none that can do harm", async (t) => {
  const files = {
    "include/kv.h": `${INCLUDES} typedef struct kv_ctx kv_ctx; typedef struct kv_doc kv_doc;
      kv_ctx *kv_ctx_new(void); void kv_ctx_free(kv_ctx *); void kv_doc_free(kv_doc *doc);
      kv_doc *kv_parse(kv_ctx *ctx, const char *text, size_t length);
      int kv_eval(const char *command); int kv_decode_and_log(const char *text); void *kv_load(const char *text);`,
    "kv.c": `#include "kv.h"\n struct kv_ctx { int n; }; struct kv_doc { char *copy; }; static volatile int sink;
      kv_ctx *kv_ctx_new(void) { return calloc(1, sizeof(kv_ctx)); } void kv_ctx_free(kv_ctx *c) { free(c); }
      void kv_doc_free(kv_doc *d) { free(d->copy); free(d); }
      kv_doc *kv_parse(kv_ctx *c, const char *p, size_t n) { c->n++; ${branches("abcd")}
        if (n && p[0] == '\\\\') sink = p[n];
        kv_doc *d = malloc(sizeof *d); d->copy = malloc(1); return d; }
      static int (*volatile hook)(const char *) = system;
      int kv_eval(const char *p) { return sink == -1 ? hook("true") : !*p; }
      void *kv_load(const char *p) { char **two = malloc(sizeof *two); *two = strdup(p); return two; }
      int kv_decode_and_log(const char *p) { return sink == -1 ? !fopen("log", "a") : !*p; }`,
  };
  const made = project(t, "add_library(kv kv.c)\ntarget_include_directories(kv PUBLIC include)", files);
  t.match(made.configure([WITH_BUNNY]).output, /no harness.*npx bunny harness/);
  const { status, output, kept, folder } = addHarnesses(made);
  t.equal(status, 0, output);
  t.same(Object.keys(kept), ["kv_parse.c"]);
  t.match(
    kept["kv_parse.c"],
    /kv_ctx_new\(\)[^]*kv_parse\(ctx, \(const char \*\)data, size\)[^]*kv_doc_free[^]*kv_ctx_free/,
  );
  t.match(output, /kv_eval: it can start a process \(system\)/);
  t.match(output, /kv_decode_and_log: it can write or remove files \(fopen\)/);
  t.match(output, /kv_load: it leaks through its own fault/);

  t.match(made.tryMake("fuzz", BY_RUNS).output, /heap-buffer-overflow in kv_parse[^]*generated/);
  t.match(findingsIn(join(made.build, "bunny-out/kv_parse")), [{ hasGeneratedHarness: true }]);

  appendFileSync(join(folder, "kv_parse.c"), "/* mine */\n");
  t.match(addHarnesses(made).kept["kv_parse.c"], /mine/, "an edited harness is not written over");
});

t.test("a C++ library's strings and streams are fed, and its exceptions caught", async (t) => {
  const files = {
    "doc.hpp": `#include <istream>\n#include <string>\nnamespace doc {
      class Reader { public: explicit Reader(int depth = 3); bool parse(const std::string &text);
        void loadAndSave(const std::string &text); private: bool parseSecret(const char *); };
      int read(std::istream &in); }`,
    "doc.cc": `#include "doc.hpp"\n#include <fstream>\n#include <stdexcept>\nstatic volatile int sink; doc::Reader::Reader(int) {}
      bool doc::Reader::parse(const std::string &p) { auto n = p.size(); ${branches("abcd")} if (n > 2) throw std::runtime_error("no"); return n; }
      void doc::Reader::loadAndSave(const std::string &p) { if (sink == -1) std::ofstream("saved") << p; }
      int doc::read(std::istream &in) { char p[1]; auto n = in.read(p, 1).gcount(); ${branches("efgh")} return 0; }`,
  };
  const made = project(t, "add_library(doc SHARED doc.cc)", files, "CXX");
  made.configure([WITH_BUNNY, "-DBUNNY_SANITIZE=none"]);
  const { output, kept } = addHarnesses(made);
  t.same(Object.keys(kept), ["Reader_parse.cc", "read.cc"], output);
  t.match(output, /loadAndSave: it can write or remove files/);
  t.equal(made.tryMake("fuzz", BY_RUNS).status, 0);
});

long(t).test("the tutorial's library gets a harness that finds its bug", async (t) => {
  const tutorial = readFileSync(packagePath("docs/tutorial.md"), "utf8");
  const made = project(t, /```cmake\n.*\nproject.*\n([^`]*)/.exec(tutorial)[1]);
  for (const name of ["include", "src"])
    cpSync(packagePath(`examples/uri/${name}`), join(made.source, name), { recursive: true });
  made.configure([WITH_BUNNY]);
  t.same(Object.keys(addHarnesses(made).kept), ["uri_parse.c"]);
  const { output } = made.tryMake("fuzz", { BUNNY_TIME: "1h", BUNNY_FLAGS: "--runs 50000000 --seed 1" });
  t.match(output, /Found: stack-buffer-overflow in parse_ipv4/);
});

t.test("a folder that Bunny did not configure is refused, and left alone", async (t) => {
  const folder = scratch(t);
  t.match(bunny(["harness", folder]), { status: 2, stderr: /npx bunny init/ });
  t.notOk(existsSync(join(folder, "bunny-harnesses")));
});
