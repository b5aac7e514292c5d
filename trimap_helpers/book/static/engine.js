// Runs a live figure's kernel in a worker, so that no kernel can block the page.
"use strict";

// The worker. Its first message is the figure. Each later one asks for a frame, and may bring a
// fresh record to start from. The answer is a copy of the record.
function serveKernel() {
  onmessage = ({ data: { code, mathematics, stack, size } }) => {
    const record = stack + 64; // numba's result and its error lie between
    const memory = new WebAssembly.Memory({ initial: Math.ceil((record + size) / 2 ** 16) });
    const low = (x) => BigInt.asUintN(64, x);
    const env = {
      __linear_memory: memory,
      __stack_pointer: new WebAssembly.Global({ value: "i32", mutable: true }, stack),
      __indirect_function_table: new WebAssembly.Table({ initial: 16, element: "anyfunc" }),
      __multi3(result, a, aHigh, b, bHigh) {
        const product = (low(a) + (aHigh << 64n)) * (low(b) + (bHigh << 64n));
        new BigUint64Array(memory.buffer, result, 2).set([low(product), low(product >> 64n)]);
      },
    };
    const asInC = {
      exp2: (x) => 2 ** x,
      ldexp: (x, n) => x * 2 ** n,
      fmod: (x, y) => x % y,
      fmin: (x, y) => (x < y || Number.isNaN(y) ? x : y),
      fmax: (x, y) => (x > y || Number.isNaN(y) ? x : y),
      round: (x) => Math.sign(x) * Math.round(Math.abs(x)),
    };
    for (const name of mathematics) env[name] = env[`${name}f`] = asInC[name] ?? Math[name];
    const module = new WebAssembly.Module(Uint8Array.from(atob(code), (c) => c.charCodeAt(0)));
    const { run } = new WebAssembly.Instance(module, { env }).exports;

    onmessage = ({ data: fresh }) => {
      if (fresh) new Uint8Array(memory.buffer, record, size).set(new Uint8Array(fresh));
      const started = performance.now();
      if (run(stack, stack + 32, record) > 0) {
        throw new Error("its kernel raised an error, such as an index out of range");
      }
      const milliseconds = performance.now() - started;
      const copy = memory.buffer.slice(record, record + size);
      postMessage({ record: copy, milliseconds }, [copy]);
    };
  };
}

// A file from disk may not start a worker, but a Blob may.
function startKernel(figure) {
  const source = new Blob([`(${serveKernel})()`], { type: "text/javascript" });
  const worker = new Worker(URL.createObjectURL(source));
  worker.postMessage(figure);
  return worker;
}

// One field of a record, as a typed array that shares its bytes.
function fieldOf(figure, record, name) {
  const ARRAYS = {
    bool: Uint8Array, uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array,
    int8: Int8Array, int16: Int16Array, int32: Int32Array,
    int64: BigInt64Array, uint64: BigUint64Array, float32: Float32Array, complex64: Float32Array,
    float64: Float64Array, complex128: Float64Array,
  };
  const [type, offset, bytes] = figure.fields[name];
  return new ARRAYS[type](record, offset, bytes / ARRAYS[type].BYTES_PER_ELEMENT);
}
