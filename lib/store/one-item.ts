// The general way to add or read one item, with every check.
import { itemIndex } from '../common/checks'
import { invalidType } from '../common/errors'
import { addOne } from './overflow'
import type { Store } from './store'

/** The whole of `push` and `unshift`; the classes try their fast paths first. */
export function add<T>(store: Store<T, unknown>, item: T, argumentCount: number, front: boolean): boolean {
  store.open()
  if (argumentCount > 1) {
    throw invalidType('the number of arguments', `1 (use ${front ? 'unshiftAll' : 'pushAll'} for more)`, argumentCount)
  }
  return addOne(store, store.checkItem('item', item), front)
}

/** The whole of `at`. */
export function itemAt<T>(store: Store<T, unknown>, index: unknown): T | undefined {
  const found = itemIndex(store, index)
  store.open()
  return found < 0 ? undefined : store.get(found)
}
