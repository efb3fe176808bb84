// Loops and iterators go by position, so that pushes and shifts along the way neither repeat an item nor skip one.
import { checkInteger, checkUpTo } from '../common/checks'
import { outOfRange } from '../common/errors'

interface Numbered {
  readonly offset: number
  readonly length: number
}

/** Past the safe integers, adding 1 may change nothing, and a loop would never end. */
export function checkPosition(position: number): void {
  if (!Number.isSafeInteger(position)) throw outOfRange('each position in the ring', 'a safe integer', position)
}

/** The index of the item at `position`, or of the oldest if that one has left. */
export function indexAt(offset: number, position: number): number {
  return Math.max(position - offset, 0)
}

/** The index of the item after the one that had `index`, now that the offset may have moved. */
export function indexAfter(index: number, offsetThen: number, offsetNow: number): number {
  return offsetNow === offsetThen ? index + 1 : indexAt(offsetNow, offsetThen + index + 1)
}

/** The index of the newest item before position `end`, or -1. */
export function indexBefore(offset: number, length: number, end: number): number {
  return Math.min(indexAt(offset, end), length) - 1
}

/** What `read` makes of each index, from `position` on. */
export function* follow<U>(
  ring: { checkOpen(): Numbered },
  position: number,
  read: (index: number) => U,
): Generator<U, undefined> {
  for (;;) {
    const { offset, length } = ring.checkOpen()
    const index = indexAt(offset, position)
    if (index >= length) return
    position = offset + index + 1
    yield read(index)
  }
}

/** Which items `since` gives, and what it says of them. */
export function stretchSince(
  { offset, length }: Numbered,
  position: number,
  max: number = Infinity,
): { index: number; count: number; missed: number; next: number } {
  if (checkInteger('position', position) > offset + length) {
    throw outOfRange('position', `at most the next one, ${offset + length}`, position)
  }
  const index = Math.max(position - offset, 0) | 0
  const count = checkUpTo('max', max, length - index)
  return { index, count, missed: Math.max(offset - position, 0), next: offset + index + count }
}
