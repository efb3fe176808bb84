// Turns whatever iterable a user passes into something that a store can take.
import { checkIterable } from '../common/checks'
import { outOfRange } from '../common/errors'
import { Bounded, STORE, storeOf } from '../store/bounded'
import { addAll, addOne } from '../store/overflow'
import type { Store } from '../store/store'
import { RingIterator } from './iterators'

/** All of `items`, checked. Iterating runs user code, so look at the ring only afterwards. */
export function listOf<T, List>(store: Store<T, List>, items: Iterable<T>, most = Infinity): List {
  const tooMany = (count: number | string): Error => outOfRange('the number of items', `at most ${most}`, count)
  let list = store.checkOpen().safeList(checkIterable('items', items))
  if (list === undefined && items instanceof Bounded && storeOf(items).limits === store.limits) {
    const source = storeOf(items as Bounded<T, List>).checkOpen()
    list = source.slice(0, source.length)
  }
  if (list === undefined) {
    // A store of its own makes an endless source end in ERR_RING_ALLOC, where an array would abort the process.
    const gathered = store.spawn()
    for (const item of items) {
      if (gathered.length === most) throw tooMany('more')
      addOne(gathered, store.checkItem('each item', item), false)
    }
    list = gathered.slice(0, gathered.length)
  }
  store.checkOpen()
  if (store.countOf(list) > most) throw tooMany(store.countOf(list))
  return list
}

export function pushAll<T, List>(store: Store<T, List>, items: Iterable<T>): number {
  const source = checkIterable('items', items) as { length?: unknown }
  // The ring's own iterators would go on to what is being pushed, or skip what that overwrites, so they are read to their end first.
  if (typeof source.length === 'number' || (source instanceof RingIterator && source[STORE] === store))
    return addAll(store, listOf(store, items), false)

  const iterator = items[Symbol.iterator]()
  let accepted = 0
  while (store.checkOpen().overflow !== 'reject' || store.length < store.capacity) {
    const step = iterator.next()
    if (step.done) break
    try {
      const item = store.checkItem('each item', step.value)
      if (addOne(store.checkOpen(), item, false)) accepted++
    } catch (error) {
      iterator.return?.()
      throw error
    }
  }
  return accepted
}

/** What `from` does: only 'overwrite' lets an item go. */
export function loadAll<T, List>(store: Store<T, List>, items: Iterable<T>): void {
  if (Array.isArray(items)) {
    const list = listOf(store, items)
    if (store.countOf(list) <= store.capacity && !store.hasFewPositions) return store.adopt(list)
    items = list as T[]
  }
  const { overflow } = store
  if (overflow !== 'overwrite') store.setOverflow('throw')
  pushAll(store, items)
  store.setOverflow(overflow)
}
