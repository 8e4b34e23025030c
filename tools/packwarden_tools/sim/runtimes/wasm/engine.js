// A fresh MicroPython for each boot, with a hand in the imports of its WebAssembly module.

import { loadMicroPython } from '@micropython/micropython-webassembly-pyscript';

const HEAP_BYTES = 256 * 1024; // This port grows its heap as needed, so it sets no limit.
const instantiate = WebAssembly.instantiate;
let compiled;

// Emscripten's setjmp sends most of the VM's calls out to JavaScript and back, through `invoke_*`.
// These do what the package's do, without the assertions that take most of a tick's time.
function quickInvokes(exports) {
  const table = [];
  const entry = (index) => (table[index] ??= exports.__indirect_function_table.get(index));
  const unwound = (error, stack) => {
    exports._emscripten_stack_restore(stack);
    if (typeof error !== 'number') throw error;
    exports.setThrew(1, 0);
  };
  return (index, a, b, c, d, e) => {
    const stack = exports.emscripten_stack_get_current();
    try {
      return entry(index)(a, b, c, d, e);
    } catch (error) {
      return unwound(error, stack);
    }
  };
}

/** `onRaise` is called as each exception is raised, before any Python code has seen it. */
export async function newEngine(onPrint, onRaise) {
  const exports = {};
  // The package's loader has no option for the imports.
  WebAssembly.instantiate = async (binary, { env }) => {
    const invoke = quickInvokes(exports);
    for (const name of Object.keys(env)) if (name.startsWith('invoke_')) env[name] = invoke;
    const longjmp = env._emscripten_throw_longjmp;
    env._emscripten_throw_longjmp = () => {
      onRaise();
      longjmp();
    };
    compiled ??= await WebAssembly.compile(binary);
    const instance = await instantiate(compiled, { env, wasi_snapshot_preview1: env });
    Object.assign(exports, instance.exports);
    return { instance, module: compiled };
  };
  const options = { heapsize: HEAP_BYTES, linebuffer: false, stdout: onPrint, stderr: onPrint };
  return { python: await loadMicroPython(options), memory: exports.memory };
}
