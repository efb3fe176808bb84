// V8 aborts the process when its heap is full, so a large allocation asks first. When in doubt the answer is yes.
import { builtin, host } from '../common/host'

const MEBIBYTE = 2 ** 20

/** In bytes. The command line wins over NODE_OPTIONS, and a later flag over an earlier one. */
function flag(name: 'old' | 'semi'): number | undefined {
  const flags = [host.env?.NODE_OPTIONS, ...(host.execArgv ?? [])].join(' ').replaceAll('_', '-')
  const found = [...flags.matchAll(/--max-(old|semi)-space-size=(\d+)/g)].findLast((match) => match[1] === name)
  return Number(found?.[2]) * MEBIBYTE || undefined
}

/** V8 reports its limit with the young generation, where nothing stays. That is three semi-spaces, of 1 MiB at least. */
function oldGeneration(limit: number): number {
  const semiSpace = flag('semi') ?? Math.max(Math.min(limit / 131, 16 * MEBIBYTE), MEBIBYTE)
  return Math.min(flag('old') ?? Infinity, limit - 3 * semiSpace)
}

/** V8 collects all garbage before it refuses an ArrayBuffer. No other call does that at once without a flag. */
function collectGarbage(): void {
  try {
    void new ArrayBuffer(2 ** 52)
  } catch {
    // The call is made for the collection that precedes its failure.
  }
}

/** How many more bytes can stay on the JavaScript heap. It collects the garbage if that seems to be less than `wanted`. */
export function heapRoomFor(wanted: number): number {
  const statistics = builtin('v8')?.getHeapStatistics
  if (statistics === undefined || host.versions?.bun !== undefined) return Infinity
  const room = (): number => {
    const { heap_size_limit: limit, used_heap_size: used } = statistics()
    return oldGeneration(limit) - used
  }
  if (room() < wanted) collectGarbage()
  return room()
}
