// A ring among a program's other objects: subclassed, frozen, compared, swapped and cloned.
import test from 'ava'
import assert from 'node:assert/strict'
import { AsyncQueue, ByteRing, RecordRing, Ring, RollingWindow, TypedRing } from 'ringlet'
import { fails } from '../support/storage'

const CLASSES = { Ring: [Ring], TypedRing: [TypedRing, Float64Array] }

/** Names that a ring might use for its own state, and those of its getters, which a field may hide. */
const FIELDS = ['slots', 'head', 'base', 'size', 'store', 'room', 'evicts', 'onDrop', 'rules', 'items', 'ring']
const GETTERS = ['offset', 'capacity', 'dropped', 'allocated', 'free', 'isFull', 'isEmpty', 'overflow']

/** Takes every path: short ones, growth, overflow, loops and the methods that move items. */
function workOut(ring) {
  const results = []
  for (let item = 1; item <= 45; item++) results.push(ring.push(item))
  results.push(ring.shift(), ring.pop(), ring.unshift(0), ring.first(), ring.last(), ring.at(-2), ring.includes(30))
  ring.removeAt(5, 2)
  ring.insert(2, [7, 8, 9])
  ring.setCapacity(12, 'last')
  ring.forEach((item) => results.push(item))
  return [...results, ring.reduce((a, b) => a + b), ...ring.filter((item) => item % 2), ...ring.toArray(), ...ring]
}

for (const [name, [Base, ...leading]] of Object.entries(CLASSES)) {
  const make = (...args) => new Base(...leading, ...args)
  const WAYS = [[], [40], [40, { preallocate: 0 }], [40, { overflow: 'replace', onDrop() {} }]]

  test(`${name}: a subclass may have fields of any name`, (t) => {
    const own = Object.fromEntries([...FIELDS, ...GETTERS].map((field) => [field, { value: 'mine', enumerable: true }]))
    class Crowded extends Base {
      constructor(...args) {
        super(...args)
        Object.defineProperties(this, own)
      }
    }
    for (const args of WAYS) {
      const ring = new Crowded(...leading, ...args)
      t.deepEqual(workOut(ring), workOut(make(...args)))
      t.deepEqual(Reflect.ownKeys(ring), ['[contents]', ...FIELDS, ...GETTERS])
    }
  })

  test(`${name}: no method calls one that a subclass has overridden to add or take an item`, (t) => {
    class Counting extends Base {}
    const calls = []
    for (const method of ['push', 'unshift', 'shift', 'pop', 'at', 'get', 'first', 'last'])
      Counting.prototype[method] = () => calls.push(method)
    const ring = new Counting(...leading, 3)
    ring.pushAll([1, 2, 3, 4].values())
    ring.rotate(1)
    t.deepEqual(
      [ring.map((item) => item), [...ring.shiftMany(1)], [...ring.drain()], calls],
      [[3, 4, 2], [3], [4, 2], []],
    )
  })

  test(`${name}: a frozen ring still works`, (t) => {
    for (const args of WAYS) t.deepEqual(workOut(Object.freeze(make(...args))), workOut(make(...args)))
  })

  test(`${name}: deep equality sees the items, and neither the options nor what has been called`, (t) => {
    const rings = WAYS.map((args) => make(...args))
    for (const ring of rings) ring.push(1)
    rings[0].rotate(1)
    for (const ring of rings) assert.deepEqual(ring, rings[1])
    rings[0].push(2)
    assert.notDeepEqual(rings[0], rings[1])
    t.deepEqual(Reflect.ownKeys(rings[0]), ['[contents]'])
  })

  test(`${name}: after swap each keeps its overflow, and loops under way follow the offsets`, (t) => {
    const lost = []
    const [plain, strict] = [make(2), make(3, { overflow: 'reject', offset: 1, onDrop: (item) => lost.push(item) })]
    for (const item of [1, 2, 3]) [plain, strict].forEach((ring, i) => ring.push(item + 10 * i))
    const values = plain.values()
    t.is(values.next().value, 2)
    plain.swap(strict)
    t.deepEqual([...values], [12, 13])
    t.deepEqual([plain.push(4), strict.push(4), [...plain], [...strict]], [true, false, [12, 13, 4], [2, 3]])
    t.deepEqual([plain.dropped, plain.offset, plain.capacity, strict.capacity, lost], [2, 2, 3, 2, []])
    plain.swap(plain)
    t.deepEqual([...plain], [12, 13, 4])
    fails(() => plain.swap(Base === Ring ? new TypedRing(Float64Array) : new Ring()), 'ERR_INVALID_ARG_TYPE', /other/)
  })

  test(`${name}: a clone has the options and the items, and goes its own way`, (t) => {
    const lost = []
    const ring = make(2, { overflow: 'replace', offset: 7, onDrop: (item) => lost.push(item) })
    ring.pushAll([1, 2, 3])
    const clone = ring.clone()
    t.deepEqual([clone.offset, clone.dropped, clone.push(4)], [0, 0, true])
    t.deepEqual(
      [[...ring], [...clone], lost],
      [
        [3, 2],
        [4, 2],
        [1, 3],
      ],
    )
  })

  test(`${name}: a change of overflow takes effect on a full ring, even from a source that is being read`, (t) => {
    const ring = make(2)
    const source = (function* () {
      yield* [1, 2, 3]
      ring.overflow = 'reject'
      yield 4
    })()
    t.deepEqual([ring.pushAll(source), ring.push(5), [...ring]], [3, false, [2, 3]])
    ring.overflow = 'overwrite'
    t.deepEqual([ring.push(6), [...ring], ring.dropped], [true, [3, 6], 2])
  })
}

test('every class has the tag that keeps Vue from wrapping it, and works when frozen', (t) => {
  const all = [new Ring(), new ByteRing(1), new RecordRing(1, 1), new RollingWindow(1), new AsyncQueue(1)]
  for (const one of all) t.is(Object.prototype.toString.call(Object.freeze(one)), `[object ${one.constructor.name}]`)
  const [, bytes, records, window, queue] = all
  window.add(2)
  t.deepEqual([bytes.write('a'), records.push(Buffer.of(1)), window.median(), queue.trySend(1)], [1, true, 2, true])
})
