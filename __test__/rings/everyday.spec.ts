// Resuming, Array's methods, and storage under small steps.
import test from 'ava'
import { RecordRing, Ring, TypedRing } from 'ringlet'
import { storeOf } from '../support/internal'
import { fails } from '../support/storage'

const MAKERS = { Ring: (...args) => Ring.from(...args), TypedRing: (...args) => TypedRing.from(Float64Array, ...args) }

for (const [name, make] of Object.entries(MAKERS)) {
  test(`${name}: since says what a client missed, from any starting offset`, (t) => {
    for (const offset of [undefined, 100, -5, 2 ** 52]) {
      const [ring, first] = [make([1, 2, 3, 4, 5], 3, { offset }), offset ?? 0]
      const since = (position) =>
        Object.values(ring.since(first + position)).map((part) => (part.length >= 0 ? [...part] : part))
      t.deepEqual([0, 2, 4, 5].map(since), [
        [[3, 4, 5], 2, first + 5],
        [[3, 4, 5], 0, first + 5],
        [[5], 0, first + 5],
        [[], 0, first + 5],
      ])
      for (const position of [first + 6, 0.5, NaN]) fails(() => ring.since(position), 'ERR_OUT_OF_RANGE', /position/)
      t.deepEqual([ring.offset, ring.clone().offset], [first + 2, 0])
    }
    for (const offset of [0.5, 2 ** 53]) fails(() => make([], 1, { offset }), 'ERR_OUT_OF_RANGE', /offset/)
  })

  test(`${name}: Array's methods take Array's arguments`, (t) => {
    const array = [2, 3, 4, 5]
    const ring = make([0, 1, ...array], 4)
    const plain = (result) => (ArrayBuffer.isView(result) ? [...result] : result)
    for (const method of [
      'find',
      'findIndex',
      'findLast',
      'findLastIndex',
      'some',
      'every',
      'forEach',
      'map',
      'filter',
    ]) {
      const [ours, theirs] = [ring, array].map((list) => {
        const calls = []
        const result = list[method](
          function (item, index) {
            return calls.push([this.step, item, index]) && item % this.step === 0
          },
          { step: 2 },
        )
        return [plain(result), calls]
      })
      t.deepEqual(ours, theirs, method)
    }
    const step = (total, item, index) => `${total}+${item}@${index}`
    for (const method of ['reduce', 'reduceRight']) {
      for (const args of [[step], [step, undefined], [step, 0]]) t.is(ring[method](...args), array[method](...args))
      t.deepEqual([make([])[method](step, 7), make([8])[method](step)], [7, 8])
      fails(() => make([])[method](step), 'ERR_INVALID_ARG_TYPE', /initial/)
      fails(() => ring[method](1), 'ERR_INVALID_ARG_TYPE', /step.*got 1/)
    }
    for (const separator of [undefined, '', ' - ']) t.is(ring.join(separator), array.join(separator))
    t.is(ring.filter(() => true).constructor, ring.slice().constructor)
    t.deepEqual(
      ring.map((item) => ring.shift() && ring.shift() && item),
      [2, 4],
    )
  })

  test(`${name}: many small steps of capacity move each item a few times`, (t) => {
    const steps = {
      growing: (ring, i) => ring.setCapacity(ring.capacity + 1) ?? ring.push(i),
      reserving: (ring, i) => ring.setCapacity(Infinity) ?? ring.reserve(ring.length + 1) ?? ring.push(i),
      shrinking: (ring, i) => ring.setCapacity(ring.capacity - 1) ?? ring.push(i),
    }
    for (const [how, step] of Object.entries(steps)) {
      const before = how === 'shrinking' ? 40_100 : 0
      const ring = make(
        Array.from({ length: before }, (_, i) => i),
        before,
      )
      const store = storeOf(ring)
      let moved = 0
      for (let i = before; i < before + 40_000; i++) {
        const { slots } = store
        step(ring, i)
        if (store.slots !== slots) moved += ring.length
      }
      t.true(moved < 20 * 40_000 && ring.allocated < 1.3 * ring.length + 64, `${how}: ${moved}, ${ring.allocated}`)
      ring.setCapacity(ring.length)
      ring.push(before + 40_000)
      t.true(ring.every((item, index) => item === before + 40_001 - ring.length + index))
    }
  })
}

test('a claim survives every way to remove from the front', (t) => {
  for (const remove of [
    (r) => r.removeAt(0),
    (r) => r.splice(0, 1),
    (r) => r.removeIf((x) => x === 1),
    (r) => r.resizeFront(1, 0),
  ]) {
    const ring = TypedRing.from(Int32Array, [1, 2], 4)
    const [view, room] = [ring.view(), ring.claim(1)]
    remove(ring)
    room[0] = 3
    ring.commit()
    t.deepEqual(
      [[...ring], [...view]],
      [
        [2, 3],
        [1, 2],
      ],
    )
  }
})

test("RecordRing's push refuses a second record", (t) => {
  const ring = new RecordRing(1, 4)
  fails(() => ring.push(Buffer.of(1), Buffer.of(2)), 'ERR_INVALID_ARG_TYPE', /pushAll/)
  t.is(ring.length, 0)
})

test('a push cancels a claim, whatever came between them', (t) => {
  const between = [() => {}, (ring) => (ring.overflow = 'overwrite'), (ring) => ring.shift(), (ring) => ring.claim(0)]
  for (const [items, count] of [
    [[1, 2], 2],
    [[1, 2, 3, 4], 0],
  ]) {
    for (const act of between) {
      const ring = new TypedRing(Float64Array, 4, { overflow: 'overwrite' })
      for (const item of items) ring.push(item)
      ring.claim(count)
      act(ring)
      const expected = [...ring, 9].slice(-4)
      ring.push(9)
      t.throws(() => ring.commit(), { code: 'ERR_RING_NO_CLAIM' })
      t.deepEqual([...ring], expected)
    }
  }
})
