import { readFileSync } from 'node:fs'
import { GCProfiler } from 'node:v8'

export const mappings = () => readFileSync('/proc/self/maps', 'latin1').split('\n').length
export const megabytes = (field = 'rss') => process.memoryUsage()[field] / 2 ** 20

/** Bytes that `work` puts on the JavaScript heap once V8 has optimised it: the least of several runs. */
export function allocatedBy(work) {
  let least = Infinity
  for (let round = 0; round < 20; round++) {
    const profiler = new GCProfiler()
    profiler.start()
    const before = process.memoryUsage().heapUsed
    work()
    const grown = process.memoryUsage().heapUsed - before
    if (profiler.stop().statistics.length === 0) least = Math.min(least, grown)
  }
  return Math.min(least, Number.MAX_SAFE_INTEGER)
}
