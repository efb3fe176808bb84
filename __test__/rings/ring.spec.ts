// What only Ring does: any value, and no reference kept.
import test from 'ava'
import { inspect } from 'node:util'
import { Ring, RingError } from 'ringlet'
import { storeOf } from '../support/internal'
import { collect, fails, seeded } from '../support/storage'

test('from follows the overflow', (t) => {
  t.deepEqual(Ring.from([1, 2, 3, 4, 5], 3).toArray(), [3, 4, 5])
  t.deepEqual([Ring.from('abc').capacity, Ring.from('abc').toArray()], [Infinity, ['a', 'b', 'c']])
  t.is(Ring.from([1], 1, { overflow: 'reject' }).overflow, 'reject')
  for (const overflow of ['reject', 'throw', 'replace']) {
    t.throws(() => Ring.from([1, 2], 1, { overflow }), { instanceOf: RingError, code: 'ERR_RING_FULL' })
  }
})

test('falsy values are items like any other', (t) => {
  t.false(Ring.from([true, true, false, true, false], 2).last())
  const ring = new Ring()
  ring.push(undefined)
  t.deepEqual([ring.length, ring.includes(undefined), ring.includes(0)], [1, true, false])
  t.deepEqual([...Ring.from([1, undefined, 2]).drain()], [1, undefined, 2])
  t.deepEqual([Ring.from([NaN]).includes(NaN), Ring.from([NaN]).indexOf(NaN)], [true, -1])
})

test('sorts as Array does', (t) => {
  t.deepEqual(Ring.from([10, undefined, 9, 1]).sort().toArray(), [1, 10, 9, undefined])
})

test('reads indices as Array does', (t) => {
  const items = ['a', 'b', 'c']
  for (const index of [1.9, -1.9, '1', NaN, null, undefined, Infinity, -Infinity, -0]) {
    for (const [name, ...leading] of [['at'], ['slice'], ['indexOf', 'b'], ['lastIndexOf', 'b'], ['splice']]) {
      t.deepEqual(Ring.from(items)[name](...leading, index), [...items][name](...leading, index))
    }
  }
  t.is(Ring.from('aba').lastIndexOf('a'), 2)
})

test('what pushOverwrite hands back can be refilled', (t) => {
  const ring = Ring.from([{ n: 1 }, { n: 2 }], 2)
  const spare = ring.pushOverwrite({ n: 3 })
  ring.pushOverwrite(Object.assign(spare, { n: 4 }))
  t.is(ring.last(), spare)
  t.is(JSON.stringify(ring), '[{"n":3},{"n":4}]')
})

for (const [name, ...args] of [
  ['shift'],
  ['pop'],
  ['clear'],
  ['removeAt', 1],
  ['removeAt', 2],
  ['removeLast', 2],
  ['shiftMany', 2],
  ['splice', 1, 2],
  ['assign', [1]],
  ['resize', 1, 0],
  ['resizeFront', 1, 0],
  ['setCapacity', 1],
  ['pushAll', [1, 2, 3]],
  ['removeIf', (_, index) => index !== 2],
]) {
  test.serial(`keeps no reference to what ${name}(${args}) took out`, async (t) => {
    const ring = new Ring(6)
    const refs = [0, 1, 2, 3].map(() => (ring.push({}), new WeakRef(ring.last())))
    ring.rotate(1)
    ring[name](...args)
    await collect()
    const alive = refs.map((ref) => ref.deref()).filter(Boolean)
    t.true(alive.length < 4)
    t.true(alive.every((item) => ring.includes(item)))
  })
}

test('checks its constructor arguments', (t) => {
  const message = 'capacity must be a whole number from 0 to 67108864, or Infinity; got -1'
  t.throws(() => new Ring(-1), { instanceOf: RangeError, message })
  for (const capacity of [1.5, NaN, 2 ** 26 + 1]) fails(() => new Ring(capacity), 'ERR_OUT_OF_RANGE')
  for (const args of [['3'], [null], [3, null], [3, { onDrop: 1 }]])
    fails(() => new Ring(...args), 'ERR_INVALID_ARG_TYPE')
  fails(() => new Ring(3, { overwrite: true }), 'ERR_INVALID_ARG_VALUE', /'overwrite'/)
  fails(() => new Ring().reserve(2 ** 26 + 1), 'ERR_RING_ALLOC')
})

test('allocates a modest capacity at once, and a large one as it fills', (t) => {
  const sizes = [new Ring(1000), new Ring(2 ** 26), new Ring(10, { preallocate: 99 })].map((ring) => ring.allocated)
  t.deepEqual(sizes, [1000, 16, 10])
})

test('a large ring keeps its order as it grows while wrapped, at either end', (t) => {
  const random = seeded(5)
  const ring = new Ring()
  let [low, high] = [0, 0]
  for (let round = 0; round < 300; round++) {
    for (let i = random() * 900; i > 0; i--) ring.push(high++)
    for (let i = random() * 300; i > 0; i--) ring.unshift(--low)
    low += ring.removeFirst(Math.floor(random() * 400))
    if (round % 30 === 0) t.true(ring.every((item, index) => item === low + index))
  }
  t.deepEqual([ring.offset, ring.length, ring.shift(), ring.pop()], [low, high - low, low, high - 1])
  const other = Ring.from(new Array(20_000).keys())
  ring.swap(other)
  t.deepEqual([ring.pop(), other.pop(), other.push(-1), other.last()], [19_999, high - 2, true, -1])
  ring.swap(other)
  ring.resize(ring.allocated, 0)
  ring.setCapacity(ring.length)
  for (let i = 0; i < ring.length; i++) ring.push(i)
  t.true(ring.every((item, index) => item === index))
})

test('forEach goes on to what it pushes, and skips an item after a removal from the middle, as its comment says', (t) => {
  const endless = Ring.from([1, 2, 3], 3)
  let calls = 0
  endless.forEach((item) => ++calls < 1000 && endless.push(item))
  t.is(calls, 1002)
  const [ring, seen] = [Ring.from([1, 2, 3, 4]), []]
  ring.forEach((item, index) => seen.push(item) && item === 2 && ring.removeAt(index))
  t.deepEqual(seen, [1, 2, 4])
})

test('searches and copies of long rings match an array, however much of the storage is vacant', (t) => {
  for (const [capacity, length] of [
    [300, 300],
    [300, 200],
    [1000, 5],
  ]) {
    for (let turned = 0; turned < capacity; turned += 37) {
      const ring = new Ring(capacity)
      for (let i = 0; i < turned; i++) ring.shift(ring.push('gone'))
      const items = Array.from(
        { length },
        (_, i) => [i % 90, NaN, undefined, `s${i % 50}`][i % 4] || (i % 8 ? undefined : NaN),
      )
      ring.pushAll(items)
      t.deepEqual([ring.toArray(), ring.slice(3, -1)], [items, items.slice(3, -1)])
      for (const item of [0, -0, 4, 88, NaN, undefined, 's3', 'gone']) {
        for (const from of [0, 3, -2, length >> 1, length]) {
          const ask = (list) => [list.indexOf(item, from), list.includes(item, from), list.lastIndexOf(item, from)]
          t.deepEqual(ask(ring), ask(items))
        }
      }
    }
  }
})

test("pushAll reads an array's holes as undefined, and runs no subclass's constructor", (t) => {
  class Fussy extends Array {
    static get [Symbol.species]() {
      throw new Error('asked')
    }
  }
  const ring = new Ring()
  for (const items of [new Array(2), Fussy.of(1)]) ring.pushAll(items)
  t.deepEqual(Object.entries(ring.toArray()), Object.entries([undefined, undefined, 1]))
})

test('the offset stays exact past 2^32', (t) => {
  const ring = new Ring(0)
  const block = new Array(2 ** 16).fill(0)
  storeOf(ring).base = 2 ** 32 - 5
  ring.pushAll(block)
  ring.setCapacity(3)
  ring.pushAll([1, 2, 3, 4])
  t.deepEqual([ring.offset, [...ring]], [2 ** 32 + 2 ** 16 - 4, [2, 3, 4]])
})

test('a subclass clones as itself', (t) => {
  class History extends Ring {}
  t.true(new History(3).clone() instanceof History)
})

test('prints readably', (t) => {
  t.is(inspect(Ring.from([1, 'a', { b: 2 }], 8)), "Ring(3/8) [ 1, 'a', { b: 2 } ]")
  t.is(inspect(Ring.from([1, 2, 3]), { maxArrayLength: 1 }), 'Ring(3) [ 1, ... 2 more items ]')
  const ring = new Ring()
  ring.push(ring)
  t.is(inspect(ring, { depth: null }), 'Ring(1) [ [Circular] ]')
})
