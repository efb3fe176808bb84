// What `ringlet/portable` takes from Node when it runs there. It imports nothing of Node's, so that it runs anywhere.

interface Builtins {
  perf_hooks: typeof import('node:perf_hooks')
  'timers/promises': typeof import('node:timers/promises')
  util: typeof import('node:util')
  v8: typeof import('node:v8')
  vm: typeof import('node:vm')
}

/** A bundler's stand-in for `process` may lack anything. */
export const host: Partial<NodeJS.Process> = globalThis.process ?? {}

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined {
  return host.getBuiltinModule?.(name) as Builtins[Name] | undefined
}

/** Node 20 defines `Symbol.dispose` as this symbol, but not inside a test runner's sandbox. */
export const dispose: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('nodejs.dispose')
export const asyncDispose: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('nodejs.asyncDispose')

export const inspectCustom: typeof import('node:util').inspect.custom = Symbol.for(
  'nodejs.util.inspect.custom',
) as never
