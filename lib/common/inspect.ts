// How the classes look to `console.log`, to deep equality, and to frameworks that wrap objects in proxies.
import type { InspectOptions } from 'node:util'
import { builtin, inspectCustom } from './host'

/** Only Node's own `inspect` leads here. */
const inspect = (value: unknown, options: InspectOptions): string =>
  builtin('util')?.inspect(value, options) ?? JSON.stringify(value)

/** Vue leaves an object with a tag alone, where its proxy would hide the private fields. Writable, as lodash needs. */
export function tag(prototype: object, name: string): void {
  Object.defineProperty(prototype, Symbol.toStringTag, { value: name, writable: true, configurable: true })
}

const { __defineGetter__: defineGetter } = Object.prototype as {
  __defineGetter__(name: string, get: () => unknown): void
}

/**
 * Returns what gives each instance an own enumerable getter for a copy of its contents. Deep equality and structured
 * cloning see nothing else. All instances share the one getter, or V8 would give each a shape of its own.
 */
export function exposer<Self extends object>(contentsOf: (self: Self) => unknown): (self: object) => void {
  function get(this: Self): unknown {
    try {
      return contentsOf(this)
    } catch (error) {
      // A copy or a proxy of a ring has the getter, but not the ring's private fields.
      if (error instanceof TypeError) return []
      throw error
    }
  }
  // This takes a fifth less time than `Object.defineProperty`, and is still most of what making a ring costs.
  return (self) => defineGetter.call(self, '[contents]', get)
}

const beingShown = new Set<object>()

interface Sized {
  length: number
  capacity: number
}

export function label(ring: Sized, itemType = ''): string {
  return `${ring.constructor.name}${itemType}(${ring.length}${ring.capacity === Infinity ? '' : `/${ring.capacity}`})`
}

/** `Ring(3/8) [ 1, 2, 3 ]`. `firstItems` gives up to that many, so that a huge ring is not copied to print it. */
export function showRing(
  ring: { length: number },
  title: string,
  options: InspectOptions,
  depth: number | null,
  firstItems: (count: number) => unknown[],
): string {
  if (beingShown.has(ring)) return '[Circular]'
  if (depth !== null && depth < 0) return `[${title}]`
  beingShown.add(ring)
  try {
    const shown = Math.min(ring.length, Math.max(options.maxArrayLength ?? Infinity, 0))
    const items = firstItems(shown)
    const rest = ring.length - shown
    if (rest > 0) items.push({ [inspectCustom]: () => `... ${rest} more item${rest > 1 ? 's' : ''}` })
    return `${title} ${inspect(items, { ...options, depth, maxArrayLength: null })}`
  } finally {
    beingShown.delete(ring)
  }
}

/** `Channel { name: 'jobs', closed: false }`, for an object whose state is private. */
export function showState(self: object, options: InspectOptions, depth: number | null, state: () => object): string {
  const { name } = self.constructor
  return depth !== null && depth < 0 ? `[${name}]` : `${name} ${inspect(state(), { ...options, depth })}`
}
