// Runs this crate's WebAssembly build. Usage: node run.mjs <file.wasm>

import { readFileSync } from "node:fs";

const host = {
  print_line(address, length) {
    const bytes = new Uint8Array(instance.exports.memory.buffer, address >>> 0, length);
    console.log(new TextDecoder().decode(bytes));
  },
};
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host });
process.exitCode = instance.exports.main(0, 0);
