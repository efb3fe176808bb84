import test from 'ava'
import { inspect } from 'node:util'
import { Ring, TypedRing } from 'ringlet'
import { storeOf } from '../support/internal'
import { fails, place, seeded, STORAGES, using } from '../support/storage'

const NUMBER_TYPES = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
]
const BIGINT_TYPES = [BigInt64Array, BigUint64Array]

function wrapped(type, values, storage) {
  const ring = using(storage, () => new TypedRing(type, values.length, { preallocate: values.length }))
  place(ring, values.length >> 1, storage).pushAll(values)
  return ring
}

function close(t, actual, expected) {
  t.true(Math.abs(actual - expected) <= 1e-11 * Math.abs(expected), `${actual} is not ${expected}`)
}

for (const type of [...NUMBER_TYPES, ...BIGINT_TYPES]) {
  const big = BIGINT_TYPES.includes(type)
  const values = big ? [3n, -1n, 2n ** 64n + 5n, 2n ** 63n] : [3, -1, 300.5, 2 ** 33 + 5, 0.1, NaN]

  test(`${type.name}: converts, sorts and searches as the array does`, (t) => {
    const array = type.from(values)
    const ring = new TypedRing(type, values.length)
    for (const value of [values[0], ...values]) ring.push(value)
    t.deepEqual(ring.slice(), array)
    t.deepEqual(TypedRing.from(type, values).slice(), array)
    for (const value of [...values, ...array]) {
      for (const name of ['indexOf', 'lastIndexOf', 'includes']) t.is(ring[name](value), array[name](value))
    }
    t.deepEqual(ring.reverse().slice(), array.reverse())
    t.deepEqual(ring.sort().view(), array.sort())
    t.deepEqual([ring.at(1), ring.shift(), ring.pop()], [array[1], array[0], array.at(-1)])
    for (const wrong of ['1', undefined, null, {}, big ? 1 : 1n]) {
      fails(() => ring.push(wrong), 'ERR_INVALID_ARG_TYPE')
      fails(() => ring.pushAll([values[0], wrong]), 'ERR_INVALID_ARG_TYPE', /items\[1\]/)
    }
    t.is(ring.length, values.length - 2)
    if (big) for (const name of ['count', 'sum', 'min', 'variance']) fails(() => ring[name](), 'ERR_INVALID_ARG_TYPE')
  })

  if (big) continue
  for (const storage of ['heap', 'mirrored']) {
    test(`${type.name}: statistics match plain loops, ${storage}`, (t) => {
      const random = seeded(7)
      for (const length of [2, 16, 128, 129, 1000, 20_000]) {
        const array = type.from({ length }, () => (random() - 0.3) * 1e5)
        const ring = wrapped(type, array, storage)
        const sorted = [...array].sort((a, b) => a - b)
        const sum = sorted.reduce((total, value) => total + value)
        const squares = sorted.reduce((total, value) => total + (value - sum / length) ** 2, 0)
        t.deepEqual([ring.count(), ring.min(), ring.max()], [length, sorted[0], sorted.at(-1)])
        close(t, ring.sum(), sum)
        close(t, ring.mean(), sum / length)
        close(t, ring.variance(), squares / (length - 1))
        close(t, ring.stddev(0), Math.sqrt(squares / length))
        const qs = [0.99, 0, 0.5, 1, 0.25, 0.5]
        for (const [i, value] of ring.quantiles(qs).entries()) {
          const rank = qs[i] * (length - 1)
          const low = sorted[Math.floor(rank)]
          close(t, value, low + (sorted[Math.ceil(rank)] - low) * (rank % 1))
          t.is(ring.quantile(qs[i]), value)
        }
        const weights = Array.from({ length: length - 1 }, random)
        close(
          t,
          ring.dot(weights),
          weights.reduce((total, weight, i) => total + weight * array[i + 1], 0),
        )
        t.is(ring.indexOf(array.at(-1)), array.indexOf(array.at(-1)))
        t.is(ring.lastIndexOf(array[0]), array.lastIndexOf(array[0]))
        t.is(ring.includes(0.1), array.includes(0.1))
        t.true(ring.equals(array))
        ring.pop()
        ring.rotate(length >> 2)
        t.true(ring.equals([...array.subarray(length >> 2, -1), ...array.subarray(0, length >> 2)]))
      }
    })
  }
}

test('NaN is a missing value', (t) => {
  for (const gaps of [0, 1, 500]) {
    const ring = TypedRing.from(Float64Array, new Array(gaps).fill(NaN))
    const all = () => [
      ring.count(),
      ring.sum(),
      ring.mean(),
      ring.min(),
      ring.max(),
      ring.variance(),
      ring.quantile(0.5),
    ]
    t.deepEqual(all(), [0, 0, NaN, NaN, NaN, NaN, NaN])
    ring.push(2)
    t.deepEqual(all(), [1, 2, 2, 2, 2, NaN, 2])
    ring.pushAll([NaN, 4])
    t.deepEqual(all(), [2, 6, 3, 2, 4, 2, 3])
    t.deepEqual([ring.dot([1]), ring.dot([0, 1]), ring.dot([])], [4, NaN, 0])
  }
})

test('a huge offset costs the variance nothing, and a constant has none', (t) => {
  for (const length of [3, 3000]) {
    close(
      t,
      TypedRing.from(
        Float64Array,
        Array.from({ length }, (_, i) => 1.7e12 + (i % 3)),
      ).variance(0),
      2 / 3,
    )
    t.is(TypedRing.from(Float64Array, new Array(length).fill(0.1)).variance(), 0)
  }
})

test('the mean of the last 500 counts exactly 500', (t) => {
  const ring = TypedRing.from(
    Float64Array,
    Array.from({ length: 1234 }, (_, i) => i),
    500,
  )
  t.deepEqual([ring.count(), ring.mean()], [500, (734 + 1233) / 2])
})

test('checks the arguments of statistics and copies', (t) => {
  const ring = TypedRing.from(Float64Array, [1, 2])
  for (const q of [-0.1, 1.1, NaN]) fails(() => ring.quantile(q), 'ERR_OUT_OF_RANGE', /^q /)
  fails(() => ring.quantiles([0.5, '1']), 'ERR_INVALID_ARG_TYPE', /qs\[1\]/)
  fails(() => ring.quantiles(Object.assign([], { length: 2 ** 27 })), 'ERR_INVALID_ARG_TYPE', /qs\[0\]/)
  fails(() => ring.variance(-1), 'ERR_OUT_OF_RANGE', /ddof/)
  fails(() => ring.dot([1, 2, 3]), 'ERR_OUT_OF_RANGE', /weights/)
  fails(() => ring.dot(null), 'ERR_INVALID_ARG_TYPE', /weights/)
  fails(() => ring.shiftInto(new Float32Array(2)), 'ERR_INVALID_ARG_TYPE', /Float64Array/)
  fails(() => ring.copyTo(new Float64Array(2), 3), 'ERR_OUT_OF_RANGE', /start/)
  fails(() => new TypedRing(Array), 'ERR_INVALID_ARG_TYPE', /type/)
  fails(() => new TypedRing(Float64Array, 2 ** 28 + 1), 'ERR_OUT_OF_RANGE', /268435456/)
  fails(() => new TypedRing(Uint8Array).reserve(2 ** 30 + 1), 'ERR_RING_ALLOC')
  for (const other of [new Ring(), new TypedRing(Float32Array), TypedRing.over(new Float64Array(1), 0)]) {
    fails(() => ring.swap(other), 'ERR_INVALID_ARG_TYPE')
  }
  t.deepEqual(ring.toArray(), [1, 2])
})

test("over lives in the caller's array until setCapacity", (t) => {
  for (const Memory of [ArrayBuffer, SharedArrayBuffer]) {
    const array = new Int16Array(new Memory(10), 2, 3)
    array.set([1, 2])
    const ring = TypedRing.over(array, 2)
    ring.pushAll([3, 4])
    ring.shrinkToFit()
    ring.reserve(9)
    t.deepEqual([[...array], ring.capacity, ring.sum()], [[4, 2, 3], 3, 9])
    t.deepEqual(
      [[...ring.view()], [...array]],
      [
        [2, 3, 4],
        [2, 3, 4],
      ],
    )
    t.true(ring.slice().buffer instanceof ArrayBuffer)
    ring.setCapacity(3)
    ring.fill(0).close()
    t.deepEqual([...array], [2, 3, 4])
  }
  fails(() => TypedRing.over(new Int16Array(2), 3), 'ERR_OUT_OF_RANGE', /length/)
  fails(() => TypedRing.over([1], 1), 'ERR_INVALID_ARG_TYPE', /array/)
})

test('a large view goes back into its own mirror intact', (t) => {
  const ring = new TypedRing(Int32Array, 2 ** 16, { preallocate: 2 ** 16 })
  const values = Int32Array.from({ length: 2 ** 16 - 8 }, (_, i) => i)
  place(ring, 1000, 'mirrored').pushAll(values)
  for (let round = 0; round < 200; round++) {
    const view = ring.view()
    ring.removeFirst(Infinity)
    ring.pushAll(view)
  }
  t.true(ring.equals(values))
})

for (const front of [false, true]) {
  test(`a view after each ${front ? 'unshift' : 'push'} moves O(1) items on the heap, in at most twice the room`, (t) => {
    using('heap', () => {
      const ring = TypedRing.from(Float64Array, new Float64Array(1000), 1000)
      let moves = 0
      for (let i = 0; i < 10_000; i++) {
        ring[front ? 'unshift' : 'push'](i)
        const { head } = storeOf(ring)
        if (ring.view().at(front ? 0 : -1) !== i) t.fail()
        if (storeOf(ring).head !== head) moves++
      }
      t.true(moves <= 50, `${moves} moves`)
      t.true(ring.allocated <= 2000)
    })
  })
}

for (const storage of STORAGES) {
  test(`after close, methods throw and getters do not, ${storage}`, (t) => {
    const values = Float64Array.of(1, 2, 3)
    const ring = storage === 'adopted' ? TypedRing.over(values, 3) : wrapped(Float64Array, values, storage)
    const view = ring.view()
    ring[Symbol.dispose]()
    ring.close()
    view.fill(1)
    for (let level = TypedRing.prototype; level !== Object.prototype; level = Object.getPrototypeOf(level)) {
      for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
        if (get) t.notThrows(() => ring[name])
        else if (name !== 'constructor' && name !== 'close') {
          const takesCallback = /^(find\w*|some|every|forEach|reduce\w*|map|filter)$/.test(name)
          const argument = takesCallback ? () => true : name === 'quantiles' ? [] : 1
          t.throws(() => ring[name](argument), { code: 'ERR_RING_CLOSED' }, name)
        }
      }
    }
    t.deepEqual([ring.length, ring.allocated], [0, 0])
  })
}

test('prints readably', (t) => {
  t.is(inspect(TypedRing.from(Int8Array, [1, 2], 4)), 'TypedRing<Int8Array>(2/4) [ 1, 2 ]')
})
