// Iterators go by position, so that pushes and shifts along the way neither repeat an item nor skip one.
import { checkInteger, checkUpTo } from '../common/checks'
import { outOfRange } from '../common/errors'
import type { Store } from './store'

/** The index of the item at `position`, or of the oldest if that one has left. */
export function indexAt<T>(store: Store<T, unknown>, position: number): number {
  return Math.max(position - store.checkOpen().offset, 0)
}

/** What `read` makes of each index, from `position` on. */
export function* follow<T, U>(store: Store<T, unknown>, position: number, read: (index: number) => U): Generator<U> {
  for (let index; (index = indexAt(store, position)) < store.length;) {
    position = store.offset + index + 1
    yield read(index)
  }
}

/** Which items `since` gives, and what it says of them. */
export function stretchSince(
  { offset, length }: { offset: number; length: number },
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
