#!/usr/bin/env node
import "./translate.js";

await import("../dist/cli/bunny-main.js");
