// TypedRing's lanes, for the reason that array-lanes.ts gives. Only doubles have a fast one, since each type of array
// would need its own copy of the code.
import type { TypedArray } from '../../index'
import { isIndexOf } from '../common/checks'
import { FLOAT64 } from '../native/elements'
import type { NativeStore } from './native-store'
import { add, itemAt } from './one-item'

export interface Lane {
  /** Whether this lane can serve the store as it is now. */
  isOpen<A extends TypedArray>(store: NativeStore<A>): boolean
  push<A extends TypedArray>(store: NativeStore<A>, item: A[number], argumentCount: number): boolean
  at<A extends TypedArray>(store: NativeStore<A>, index: number): A[number] | undefined
}

class Doubles implements Lane {
  /** The slots of a detached array are gone. */
  isOpen<A extends TypedArray>(store: NativeStore<A>): boolean {
    return store.slots[0] !== undefined
  }

  push<A extends TypedArray>(store: NativeStore<A>, item: A[number]): boolean {
    const { length } = store
    store.slots[store.slotOf(length)] = item
    if (length < store.evictAt) {
      store.length = (length + 1) | 0
    } else {
      store.stepHead()
      store.dropped++
    }
    return true
  }

  at<A extends TypedArray>(store: NativeStore<A>, index: number): A[number] {
    return store.slots[store.slotOf(index)]
  }
}

class General implements Lane {
  isOpen(): boolean {
    return true
  }

  push<A extends TypedArray>(store: NativeStore<A>, item: A[number], argumentCount: number): boolean {
    if (argumentCount === 1 && store.accepts(item)) {
      if (store.length < store.room) {
        store.append(item)
        return true
      }
      if (store.length === store.evictAt) {
        store.overwriteFirst(item)
        return true
      }
    }
    return add(store, item, argumentCount, false)
  }

  at<A extends TypedArray>(store: NativeStore<A>, index: number): A[number] | undefined {
    return isIndexOf(store, index) ? store.get(index) : itemAt(store, index)
  }
}

export const DOUBLES: Lane = new Doubles()
export const GENERAL: Lane = new General()

export function laneToPush<A extends TypedArray>(store: NativeStore<A>, item: unknown, argumentCount: number): Lane {
  return argumentCount === 1 && typeof item === 'number' && store.lane.isOpen(store) ? store.lane : GENERAL
}

export function laneToRead<A extends TypedArray>(store: NativeStore<A>, index: unknown): Lane {
  return isIndexOf(store, index) && store.kind === FLOAT64 && DOUBLES.isOpen(store) ? DOUBLES : GENERAL
}
