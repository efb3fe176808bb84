import type { InspectOptions } from 'node:util'
import type { ByteOptions, ByteOverflow } from '../../index'
import { checkOptions, checkUpTo, checkWhole, isIndexOf, itemIndex } from '../common/checks'
import { outOfRange, tooManyToPush } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { exposer, label, showRing, tag } from '../common/inspect'
import { checkHeap } from '../memory/arrays'
import { bytesOf, type Bytes } from '../memory/buffers'
import { UINT8 } from '../memory/elements'
import { MAX_BYTES } from '../native/storage'
import { Bounded, STORE, storeOf } from '../store/bounded'
import { newLayout, type Layout } from '../store/layout'
import { addAll } from '../store/overflow'
import { follow } from '../store/positions'
import { BufferStore, jsonOf, type BufferJSON } from './byte-store'

let lastLayout: Layout<Uint8Array> | undefined

/** A program that makes many rings mostly makes them alike. */
function layoutFor(recordSize: number): Layout<Uint8Array> {
  if (lastLayout?.stride !== recordSize)
    lastLayout = newLayout(UINT8, recordSize, ['overwrite', 'reject', 'throw'], 'records')
  return lastLayout
}

const BYTES_FOR_A_BUFFER = 200

function recordsOf(ring: RecordRing, forJSON: boolean): Buffer[] {
  const store = storeOf(ring) as BufferStore
  const all = store.contents()
  const size = store.limits.itemSize
  checkHeap(all.length / size, BYTES_FOR_A_BUFFER, forJSON ? 8 * all.length : 0)
  return Array.from({ length: all.length / size }, (_, index) => all.subarray(index * size, (index + 1) * size))
}

const exposeContents = exposer((ring: RecordRing) => {
  try {
    return recordsOf(ring, false)
  } catch {
    // Too many for the heap, but equality must still see them.
    return (storeOf(ring) as BufferStore).contents()
  }
})

export class RecordRing extends Bounded<number, Uint8Array> {
  readonly #store: BufferStore

  static {
    tag(this.prototype, 'RecordRing')
  }

  constructor(recordSize: number, capacity: number, options?: ByteOptions) {
    const store = new BufferStore(layoutFor(checkWhole('recordSize', recordSize, MAX_BYTES, 1)))
    super()
    this.#store = store.configure(capacity, checkOptions(options, ['overflow', 'preallocate']))
    exposeContents(this)
  }

  static over(
    recordSize: number,
    bytes: Uint8Array | ArrayBufferLike,
    length: number,
    options?: ByteOptions,
  ): RecordRing {
    const ring = new RecordRing(recordSize, 0, options)
    ring.#store.over(bytes, length)
    return ring
  }

  protected get [STORE](): BufferStore {
    return this.#store
  }

  get length(): number {
    return this.#store.length
  }

  get recordSize(): number {
    return this.#store.limits.itemSize
  }

  get overflow(): ByteOverflow {
    return this.#store.overflow as ByteOverflow
  }

  set overflow(overflow: ByteOverflow) {
    this.#store.setOverflow(overflow)
  }

  push(record: Bytes): boolean {
    const store = this.#store.checkOpen()
    if (arguments.length > 1) throw tooManyToPush(arguments.length)
    const bytes = bytesOf('record', record)
    if (bytes.length !== this.recordSize)
      throw outOfRange('the size of record', `${this.recordSize} bytes`, bytes.length)
    return store.tryAppendAll(bytes, 1) || addAll(store, store.unaliased(bytes), false) === 1
  }

  pushAll(records: Bytes): number {
    const store = this.#store.checkOpen()
    const bytes = bytesOf('records', records)
    if (bytes.length % this.recordSize !== 0) {
      throw outOfRange('the size of records', `a multiple of ${this.recordSize} bytes`, bytes.length)
    }
    const count = store.countOf(bytes)
    return store.tryAppendAll(bytes, count) ? count : addAll(store, store.unaliased(bytes), false)
  }

  shift(): Buffer<ArrayBuffer> | undefined {
    const store = this.#store.checkOpen()
    if (store.length === 0) return undefined
    const record = store.copyBuffer(0, 1)
    store.advance(1)
    return record
  }

  pop(): Buffer<ArrayBuffer> | undefined {
    const store = this.#store.checkOpen()
    if (store.length === 0) return undefined
    const record = store.copyBuffer(store.length - 1, 1)
    store.remove(store.length - 1, 1)
    return record
  }

  shiftInto(target: Bytes): number {
    const store = this.#store.checkOpen()
    const bytes = bytesOf('target', target)
    const count = Math.min(bytes.length / this.recordSize, store.length) | 0
    store.copyTo(0, count, bytes)
    store.advance(count)
    return count
  }

  removeFirst(count: number): number {
    const store = this.#store.checkOpen()
    const removed = checkUpTo('count', count, store.length)
    store.advance(removed)
    return removed
  }

  view(index: number): Buffer | undefined {
    const store = this.#store
    const found = isIndexOf(store.length, index) ? index : itemIndex(store, index)
    store.checkOpen()
    return found < 0 ? undefined : store.lendBuffer(found, 1)
  }

  claim(): Buffer | undefined {
    const store = this.#store.checkOpen()
    // One record never wraps, so a free slot is all that it takes.
    if (store.length < store.room) store.claimed = 1
    else if (!store.claim(1)) return undefined
    return store.lendBuffer(store.length, 1)
  }

  commit(): void {
    this.#store.checkOpen().commit(undefined)
  }

  [Symbol.iterator](): Iterator<Buffer<ArrayBuffer>> {
    const store = this.#store.checkOpen()
    return follow(store, store.offset, (index) => store.copyBuffer(index, 1))
  }

  toJSON(): BufferJSON[] {
    return recordsOf(this, true).map(jsonOf)
  }

  close(): void {
    this.#store.close()
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    return showRing(this, label(this, `<${this.recordSize} bytes>`), options, depth, (length) =>
      Array.from({ length }, (_, index) => this.#store.copyBuffer(index, 1)),
    )
  }
}
