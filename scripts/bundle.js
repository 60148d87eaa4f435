import { bundleCompiler } from "../bin/bundle-compiler.js";

bundleCompiler("dist");
