// The dot product of a full ring and as many weights, written by hand in two ways.
type Floats = Float32Array | Float64Array

interface Wrapped {
  slots: Floats
  head: number
}

function plainDot({ slots, head }: Wrapped, weights: Floats): number {
  let total = 0
  for (let i = 0, slot = head; i < slots.length; i++) {
    total += slots[slot] * weights[i]
    if (++slot === slots.length) slot = 0
  }
  return total
}

/** Of the slots from `start` up to `end`, with the weights from `first` on. */
function dotOfRun(slots: Floats, start: number, end: number, weights: Floats, first: number): number {
  let a = 0
  let b = 0
  let c = 0
  let d = 0
  let slot = start
  let i = first
  for (; slot + 3 < end; slot += 4, i += 4) {
    a += slots[slot] * weights[i]
    b += slots[slot + 1] * weights[i + 1]
    c += slots[slot + 2] * weights[i + 2]
    d += slots[slot + 3] * weights[i + 3]
  }
  for (; slot < end; slot++, i++) a += slots[slot] * weights[i]
  return a + b + (c + d)
}

function dotByRuns({ slots, head }: Wrapped, weights: Floats): number {
  return dotOfRun(slots, head, slots.length, weights, 0) + dotOfRun(slots, 0, head, weights, slots.length - head)
}

export const DOTS: Record<string, typeof plainDot> = { 'a plain loop': plainDot, 'four accumulators': dotByRuns }
