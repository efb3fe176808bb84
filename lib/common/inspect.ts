import { inspect, type InspectOptions } from 'node:util'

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
  ring: Sized,
  itemType: string,
  options: InspectOptions,
  depth: number | null,
  firstItems: (count: number) => unknown[],
): string {
  if (beingShown.has(ring)) return '[Circular]'
  if (depth !== null && depth < 0) return `[${label(ring, itemType)}]`
  beingShown.add(ring)
  try {
    const shown = Math.min(ring.length, Math.max(options.maxArrayLength ?? Infinity, 0))
    const items = firstItems(shown)
    const rest = ring.length - shown
    if (rest > 0) items.push({ [inspect.custom]: () => `... ${rest} more item${rest > 1 ? 's' : ''}` })
    return `${label(ring, itemType)} ${inspect(items, { ...options, depth, maxArrayLength: null })}`
  } finally {
    beingShown.delete(ring)
  }
}

/** `Channel { name: 'jobs', closed: false }`, for an object whose state is private. */
export function showState(self: object, options: InspectOptions, depth: number | null, state: () => object): string {
  const { name } = self.constructor
  return depth !== null && depth < 0 ? `[${name}]` : `${name} ${inspect(state(), { ...options, depth })}`
}
