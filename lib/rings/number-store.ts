import type { TypedArray } from '../../index'
import { invalidType } from '../common/errors'
import { FIRST_BIGINT, isArrayOf, isDetached, load, save, type Item } from '../memory/elements'
import { addon } from '../native/addon'
import { numbersOf } from '../stats/numbers'
import { newLayout, type Layout } from '../store/layout'
import type { ItemStore } from '../store/store'
import { TypedStore } from '../store/typed-store'
import { findByItem, rotateByItem, swapFields } from './stepwise'

/** Up to this many items, stepping through them here is quicker than a call into Rust. */
const STEP_UP_TO = 32

const numberLayouts: Layout<TypedArray>[] = []

export function numberLayout<A extends TypedArray>(kind: number): Layout<A> {
  return (numberLayouts[kind] ??= newLayout(kind, 1, ['overwrite', 'reject', 'throw', 'replace'], 'items')) as Layout<A>
}

/** A TypedRing's store, which reads and writes single numbers. */
export abstract class NumberStore<A extends TypedArray> extends TypedStore<A> implements ItemStore<A[number], A> {
  abstract readonly kind: number
  abstract spawn(capacity: number): NumberStore<A>

  override checkOpen(): this {
    if (this.closed || isDetached(this.kind, this.slots)) this.refuse()
    return this
  }

  get(index: number): A[number] {
    const item = load(this.kind, this.slots, this.slotOf(index))
    return item === undefined ? this.refuse() : item
  }

  set(index: number, item: Item): void {
    if (!save(this.kind, this.slots, this.slotOf(index), item)) this.refuse()
    this.claimed = -1
  }

  append(item: Item): void {
    this.set(this.length, item)
    this.length++
  }

  prepend(item: Item): void {
    this.retreat(1)
    this.set(0, item)
  }

  takeFirst(): A[number] {
    const item = this.get(0)
    this.advance(1)
    return item
  }

  takeLast(): A[number] {
    this.claimed = -1
    return this.get(--this.length)
  }

  fill(index: number, count: number, item: Item): void {
    if (count === 0) return
    const { scratch } = this.layout
    save(this.kind, scratch, 0, item)
    addon().fill(this.slots, this.size, this.slotOf(index), count, scratch)
    this.changed()
  }

  rotate(index: number): void {
    if (Math.min(index, this.length - index) <= STEP_UP_TO) rotateByItem(this, index)
    else this.moveHead(addon().rotate(this.slots, this.size, this.head, this.length, index))
    this.changed()
  }

  reverse(): void {
    this.moveHead(addon().reverse(this.slots, this.size, this.head, this.length))
    this.changed()
  }

  toArray(count: number): A[number][] {
    return numbersOf<A[number]>(this, this.slots.length === 0 ? 0 : count)
  }

  find(index: number, count: number, item: Item, last: boolean): number {
    if (count <= STEP_UP_TO) return findByItem(this, index, count, item, last)
    const { scratch } = this.layout
    save(this.kind, scratch, 0, item)
    const storable = load(this.kind, scratch, 0)
    if (storable !== item && !Object.is(storable, item)) return -1
    const found = addon().find(this.slots, this.size, this.slotOf(index), count, scratch, last)
    return found < 0 ? -1 : index + found
  }

  accepts(item: unknown): item is A[number] {
    return this.kind < FIRST_BIGINT ? typeof item === 'number' : typeof item === 'bigint'
  }

  checkItem(name: string, item: unknown): A[number] {
    if (this.accepts(item)) return item
    throw invalidType(name, this.kind < FIRST_BIGINT ? 'a number' : 'a bigint', item)
  }

  isList(items: unknown): items is A {
    return isArrayOf(this.layout.typeName, items)
  }

  safeList(items: unknown): A | undefined {
    if (this.isList(items)) return this.unaliased(items)
    if (!Array.isArray(items) && !ArrayBuffer.isView(items)) return undefined
    const source = items as ArrayLike<unknown>
    const list = this.newList(source.length)
    for (let i = 0; i < list.length; i++) {
      const item = source[i]
      save(this.kind, list, i, this.accepts(item) ? item : this.checkItem(`items[${i}]`, item))
    }
    return list
  }

  swap(other: this): void {
    swapFields<A[number], this>(this, other, ['memory', 'slots', 'size', 'reach', 'lent'])
  }
}
