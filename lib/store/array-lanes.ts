// The two ways in which Ring's `at` finds an item. It chooses one and makes one call, where an `if` would have two: V8
// lifts a method's checks out of the caller's loop only if it has seen each call in the method run.
import { isIndexOf } from '../common/checks'
import type { ArrayStore } from './array-store'
import { itemAt } from './one-item'

interface Finder {
  find<T>(store: ArrayStore<T>, index: number): T | undefined
}

class Direct implements Finder {
  find<T>(store: ArrayStore<T>, index: number): T {
    return store.slots[store.slotOf(index)]
  }
}

class General implements Finder {
  find<T>(store: ArrayStore<T>, index: number): T | undefined {
    return isIndexOf(store, index) ? store.get(index) : itemAt(store, index)
  }
}

const DIRECT = new Direct()
const GENERAL = new General()

export function finderFor<T>(store: ArrayStore<T>, index: unknown): Finder {
  return isIndexOf(store, index) && store.unpaged === store.size ? DIRECT : GENERAL
}
