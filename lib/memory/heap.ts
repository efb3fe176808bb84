// V8 aborts the process when its heap is full, so a large allocation asks first. When in doubt the answer is yes.
import { builtin, host } from '../common/host'

const MEBIBYTE = 2 ** 20

/**
 * The part of V8's limit in which values can stay. The rest is the young generation, whose size V8 does not report. By default
 * that is under a twelfth, but beside a small `--max-old-space-size` it is most of the limit.
 */
function lastingPartOf(limit: number): number {
  const flags = `${host.env?.NODE_OPTIONS} ${host.execArgv?.join(' ')}`
  const asked = Number(/.*--max.old.space.size=(\d+)/s.exec(flags)?.[1]) * MEBIBYTE
  // A program may have set the flag for its children. It is this process's own only if it leaves three semi-spaces of V8's figure.
  return Number.isInteger(Math.log2((limit - asked) / 3)) ? asked : limit - limit / 12
}

let collect: (() => void) | undefined
let pauseUntil = 0

/** V8 offers `gc` only to a context that is made while its flag is set. */
function collectGarbage(v8: typeof import('node:v8')): void {
  if (!(collect ??= globalThis.gc)) {
    v8.setFlagsFromString('--expose-gc')
    collect = builtin('vm')?.runInNewContext('this.gc') as typeof collect
    v8.setFlagsFromString('--no-expose-gc')
  }
  collect?.()
}

/** How many more bytes can stay on the JavaScript heap. It collects the garbage, once, if that seems to be less than `wanted`. */
export function heapRoomFor(wanted: number): number {
  const v8 = builtin('v8')
  if (v8 === undefined || host.versions?.bun) return Infinity
  const most = lastingPartOf(v8.getHeapStatistics().heap_size_limit)
  const room = (): number => most - v8.getHeapStatistics().used_heap_size
  const start = performance.now()
  if (room() < wanted && start >= pauseUntil) {
    collectGarbage(v8)
    // V8 also aborts if a heap that is four fifths full spends most of its time on collections.
    if (room() < most / 4) pauseUntil = 3 * performance.now() - 2 * start
  }
  return room()
}
