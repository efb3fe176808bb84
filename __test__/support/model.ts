// What index.d.ts promises of a ring, on a plain array: add as if there were no limit, then trim.
const full = () => Object.assign(new Error('full'), { code: 'ERR_RING_FULL' })
const range = () => Object.assign(new Error('range'), { code: 'ERR_OUT_OF_RANGE' })

export class Model {
  items = []
  drops = []
  offset = 0

  constructor(capacity, overflow) {
    Object.assign(this, { capacity, overflow })
  }

  get free() {
    return this.capacity - this.items.length
  }

  trim(keep) {
    const excess = Math.max(-this.free, 0)
    this.drops.push(...this.items.splice(keep === 'first' ? this.items.length - excess : 0, excess))
    if (keep !== 'first') this.offset += excess
  }

  admit(items, free) {
    if (items.length <= free || this.overflow === 'overwrite') return items
    if (this.overflow === 'reject') return items.slice(0, free)
    throw full()
  }

  push(item) {
    if (this.overflow !== 'replace' || this.free > 0) return this.insert(this.items.length, [item]) === 1
    if (this.capacity === 0) this.offset++
    this.drops.push(this.capacity === 0 ? item : this.items.splice(0, 1, item)[0])
    return true
  }

  unshift(item) {
    return this.unshiftAll([item]) === 1
  }

  pushAll(items) {
    if (this.overflow !== 'replace') return this.insert(this.items.length, items)
    for (const item of items) this.push(item)
    return items.length
  }

  unshiftAll(items) {
    if (this.overflow === 'replace' && items.length > this.free) {
      const further = items.slice(0, items.length - this.free)
      this.unshiftAll(items.slice(further.length))
      if (this.capacity === 0) this.offset -= items.length
      else further.push(...this.items.splice(-1, 1, further.shift()))
      this.drops.push(...further)
      return items.length
    }
    const accepted = this.admit(items.toReversed(), this.free).toReversed()
    this.offset -= accepted.length
    return this.insert(0, accepted, 'first')
  }

  pushOverwrite(item) {
    this.items.push(item)
    return this.free < 0 ? this.shift() : undefined
  }

  insert(index, items, keep) {
    if (index < 0 || index > this.items.length) throw range()
    const accepted = this.admit(items, this.free)
    this.items.splice(index, 0, ...accepted)
    this.trim(keep)
    return accepted.length
  }

  assign(items) {
    const accepted = this.admit(items, this.capacity)
    this.clear()
    return this.insert(0, accepted)
  }

  splice(...args) {
    const items = [...this.items]
    const removed = items.splice(...args)
    if (items.length > this.capacity && this.overflow !== 'overwrite') throw full()
    this.items = items
    this.trim()
    return removed
  }

  shiftMany(count) {
    const removed = this.items.splice(0, count)
    this.offset += removed.length
    return removed
  }

  popMany = (count) => this.items.splice(Math.max(this.items.length - count, 0))
  shift = () => this.shiftMany(1)[0]
  pop = () => this.items.pop()
  removeFirst = (count) => this.shiftMany(count).length
  removeLast = (count) => this.popMany(count).length
  clear = () => this.removeFirst(Infinity)
  first = () => this.items[0]
  last = () => this.items.at(-1)
  reserve() {}
  shrinkToFit() {}

  removeAt(index, count) {
    if (index < 0 || index > this.items.length) throw range()
    return this.items.splice(index, count).length
  }

  removeIf(test) {
    const before = this.items.length
    this.items = this.items.filter((item, index) => !test(item, index))
    return before - this.items.length
  }

  get(index) {
    if (!(index in this.items)) throw range()
    return this.items[index]
  }

  set(index, item) {
    this.get(index)
    this.items[index] = item
  }

  wrapIndex(index) {
    if (this.items.length === 0) throw range()
    return (index + 100 * this.items.length) % this.items.length
  }

  setAll(index, items) {
    if (items.length > this.items.length || this.items.length === 0) throw range()
    items.forEach((item, i) => this.set(this.wrapIndex(index + i), item))
  }

  resize(length, padding) {
    if (length > this.capacity) throw range()
    while (this.items.length < length) this.push(padding)
    this.items.length = length
  }

  resizeFront(length, padding) {
    if (length > this.capacity) throw range()
    while (this.items.length < length) this.unshift(padding)
    this.removeFirst(this.items.length - length)
  }

  rotate(count) {
    if (this.items.length > 0) this.items.push(...this.items.splice(0, this.wrapIndex(count)))
  }

  setCapacity(capacity, keep) {
    if (capacity < this.items.length && !keep && this.overflow !== 'overwrite') throw full()
    this.capacity = capacity
    this.trim(keep)
  }
}
