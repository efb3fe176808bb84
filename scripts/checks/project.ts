// A user's project outside the checkout, which uses ringlet in each way that a user might.
import { buildSync } from 'esbuild'
import assert from 'node:assert/strict'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { capture, root, run, tool } from '../shell'

const USE = `
const ring = new TypedRing(Float64Array, 2)
ring.pushAll([1, 2, 3])
const channel = Channel.create()
channel.sender().trySend(String(ring.sum()))
console.log(Ring.from([String(channel.receiver().tryReceive())]).first())
channel.close()`

const IMPORT = `import { Channel, Ring, TypedRing } from 'ringlet'`

const TYPED = `${IMPORT}
import { ByteRing, FileRing, frames, lines, RingError, RollingWindow, type Receiver, type RingLike } from 'ringlet'
import { Ring as PortableRing } from 'ringlet/portable'
const floats = new TypedRing(Float64Array, 8)
export const first: number | undefined = floats.shift()
export const list: Float64Array<ArrayBuffer> = floats.slice()
export const big: bigint | undefined = new TypedRing(BigInt64Array).pop()
export const like: RingLike<string, string[]> = new Ring<string>()
export const memory: ArrayBuffer = new ByteRing(8, { overflow: undefined, preallocate: undefined }).read().buffer
export const same: Ring<string> = new PortableRing<string>(2, { onDrop: undefined })
export const window = new RollingWindow(2, { now: undefined, duration: undefined })
export const reply: Promise<{ id: number } | undefined> = Channel.create({ name: undefined })
  .receiver<{ id: number }>({ codec: 'json' })
  .receive({ signal: undefined })
export const log = FileRing.open('a', { capacity: undefined, overflow: undefined, syncAfter: undefined })
export const reader = FileRing.read('a', { from: undefined, last: undefined, id: undefined, synced: undefined })
export const released: ReturnType<Channel['receiver']> = Channel.create().receiver()
// @ts-expect-error
new ByteRing(8).read(1).length
export const all: Buffer = new ByteRing(8).peek()
export const receiver: Receiver = Channel.create().receiver()
export const full = (error: unknown): boolean => error instanceof RingError && error.code === 'ERR_RING_FULL'
export const text: AsyncIterable<string> = lines(new Response('').body, { encoding: undefined })
// @ts-expect-error
frames(process.stdin, { prefix: 'uint8', delimiter: 0 })
const mixed = new Ring<string | number>()
const isText = (item: string | number): item is string => typeof item === 'string'
export const texts: string[] = mixed.filter(isText)
export const found: (string | undefined)[] = [mixed.find(isText), mixed.findLast(isText)]
export const kept: Float64Array<ArrayBuffer> = floats.filter((item): item is 1 => item === 1)
// @ts-expect-error
frames(process.stdin, { prefix: 'uint8', rest: 'keep' })
// @ts-expect-error
floats.push('1')
`

const FILES = {
  'package.json': '{ "private": true }',
  'import.mjs': IMPORT + USE,
  'require.cjs': `const { Channel, Ring, TypedRing } = require('ringlet')${USE}`,
  'ring.mjs': `${IMPORT}\nconsole.log(String(Ring.from([5]).first()))`,
  'worker.cjs': `new (require('node:worker_threads').Worker)('./import.mjs')`,
  'typed.mts': TYPED,
  'typed.cts': TYPED,
  'portable.mts': `import { AsyncQueue, Ring, RingError } from 'ringlet/portable'
    export const next: Promise<number | undefined> = new AsyncQueue<number>(1).receive()
    export const first: string | undefined = Ring.from(['a']).first()
    export const code: string = new RingError().code`,
  'newest.mts': `import { lines, MessageRing } from 'ringlet'
    import { AsyncQueue, Ring } from 'ringlet/portable'
    export const newest: string[] = Ring.from(['a']).reversed().take(3).toArray()
    export const sizes: number[] = new MessageRing(64)[Symbol.iterator]().map(({ length }) => length).toArray()
    using queue = new AsyncQueue<number>(1)
    await using text = lines(new ArrayBuffer(1))`,
  'fallback.cjs': `const { Ring, TypedRing } = require('ringlet')
    try { new TypedRing(Float64Array) } catch ({ code, message }) { console.log(code, message, Ring.from([5]).first()) }`,
}

export async function inProject(body: (cwd: string) => void | Promise<void>): Promise<void> {
  const cwd = mkdtempSync(join(tmpdir(), 'ringlet-install-'))
  try {
    for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text)
    await body(cwd)
  } finally {
    rmSync(cwd, { recursive: true, force: true })
  }
}

export function useInEveryWay(cwd: string, env: NodeJS.ProcessEnv): void {
  const bundle = { entryPoints: ['import.mjs'], outfile: 'out/bundle.cjs', external: ['ringlet'] }
  buildSync({ ...bundle, absWorkingDir: cwd, bundle: true, platform: 'node' })
  for (const file of ['import.mjs', 'require.cjs', 'worker.cjs', bundle.outfile]) {
    assert.equal(capture(process.execPath, [file], { cwd, env }), '5', file)
  }
  const strict = [
    '--strict',
    '--exactOptionalPropertyTypes',
    '--noEmit',
    '--target',
    'es2022',
    '--typeRoots',
    join(root, 'node_modules/@types'),
  ]
  for (const [module, resolution] of [
    ['nodenext', 'nodenext'],
    ['preserve', 'bundler'],
  ]) {
    const args = [...strict, '--module', module, '--moduleResolution', resolution, 'typed.mts', 'typed.cts']
    run(process.execPath, [tool('typescript', 'bin/tsc'), ...args], { cwd })
  }
  const newest = [...strict, '--module', 'nodenext', '--lib', 'esnext', 'newest.mts']
  run(process.execPath, [tool('typescript', 'bin/tsc'), ...newest], { cwd })
  const bare = ['--strict', '--noEmit', '--module', 'nodenext', '--lib', 'es2022', '--types', '', 'portable.mts']
  run(process.execPath, [tool('typescript', 'bin/tsc'), ...bare], { cwd })
}
