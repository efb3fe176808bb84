// V8 aborts the process when its heap is full or an array is too long, so a large allocation asks first.

/** With a margin. V8 does not report it, and made it four times larger in version 13. */
const YOUNG_GENERATION = (parseInt(process.versions.v8) >= 13 ? 208 : 64) * 2 ** 20

/** Bytes that can still be kept on the JavaScript heap. Garbage counts as used. */
export function heapRoom(): number {
  const { getHeapStatistics } = require('node:v8') as typeof import('node:v8')
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics()
  // The limit counts the young generation, where nothing stays.
  return limit - used - Math.min(0.8 * limit, YOUNG_GENERATION)
}
