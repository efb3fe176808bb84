// Ring's hot methods choose a *lane* and make one call, where an `if` would have two: V8 lifts a method's checks out of
// the caller's loop only if it has seen each call in the method run. So a fast lane has no rare case.
import { isIndexOf } from '../common/checks'
import type { ArrayStore } from './array-store'
import { add, itemAt } from './one-item'

export interface Lane {
  push<T>(store: ArrayStore<T>, item: T, argumentCount: number): boolean
  at<T>(store: ArrayStore<T>, index: number): T | undefined
}

/** For storage that is one array. The item to read is there, and a push may overwrite the slot after the last. */
class Fast implements Lane {
  push<T>(store: ArrayStore<T>, item: T): boolean {
    const { length } = store
    store.slots[store.slotOf(length)] = item
    if (length < store.size) {
      store.length = (length + 1) | 0
    } else {
      store.stepHead()
      store.dropped++
    }
    return true
  }

  at<T>(store: ArrayStore<T>, index: number): T {
    return store.slots[store.slotOf(index)]
  }
}

class General implements Lane {
  push<T>(store: ArrayStore<T>, item: T, argumentCount: number): boolean {
    if (argumentCount !== 1 || store.length >= store.room) return add(store, item, argumentCount, false)
    store.append(item)
    return true
  }

  at<T>(store: ArrayStore<T>, index: number): T | undefined {
    return isIndexOf(store, index) ? store.get(index) : itemAt(store, index)
  }
}

export const FAST: Lane = new Fast()
export const GENERAL: Lane = new General()
