// Calls that would go wrong in silence, or never return.
import test from 'ava'
import { MessageRing, Ring, RollingWindow, TypedRing } from 'ringlet'
import { fails } from '../support/storage'
import { SUBJECTS } from '../support/subjects'

const { MAX_SAFE_INTEGER, MIN_SAFE_INTEGER } = Number

test('a Buffer is not taken for wider numbers, and the error shows both ways on', (t) => {
  const buffer = Buffer.from(Int16Array.of(1000, -1000).buffer)
  const ring = TypedRing.from(Int16Array, [1, 2, 3, 4], 16)
  for (const call of [
    () => ring.pushAll(buffer),
    () => ring.unshiftAll(buffer),
    () => ring.insert(1, buffer),
    () => ring.assign(buffer),
    () => ring.setAll(0, buffer),
    () => TypedRing.from(Int16Array, buffer),
  ]) {
    fails(
      call,
      'ERR_INVALID_ARG_TYPE',
      /new Int16Array\(new Uint8Array\(buffer\).buffer\) .* new Uint8Array\(buffer\) for/,
    )
  }
  fails(() => new RollingWindow(8).addAll(buffer), 'ERR_INVALID_ARG_TYPE', /^values .* no Buffer/)
  ring.pushAll(new Int16Array(new Uint8Array(buffer).buffer))
  ring.pushAll(new Uint8Array(buffer))
  t.deepEqual(ring.toArray(), [1, 2, 3, 4, 1000, -1000, 232, 3, 24, 252])
  for (const type of [Uint8Array, Int8Array, Uint8ClampedArray])
    t.deepEqual(TypedRing.from(type, buffer).slice(), type.from(buffer))
  t.deepEqual(Ring.from(buffer).toArray(), [...buffer])
})

for (const { name, create } of SUBJECTS) {
  test(`${name}: pushAll reads the ring's own iterators to their end first`, (t) => {
    for (const [iterator, expected] of Object.entries({
      drain: [1, 2, 3],
      values: [3, 1, 2, 3],
      reversed: [3, 3, 2, 1],
    })) {
      const ring = create(4)
      ring.pushAll([1, 2, 3])
      t.deepEqual([ring.pushAll(ring[iterator]()), ring.toArray()], [3, expected])
    }
  })

  test(`${name}: no call takes a position past the safe integers`, (t) => {
    const atBack = [
      (ring) => ring.push(9),
      (ring) => ring.pushOverwrite(9),
      (ring) => ring.pushAll([9]),
      (ring) => ring.pushAll(Float64Array.of(9)),
      (ring) => ring.pushAll(new Set([9])),
      (ring) => ring.insert(1, [9]),
      (ring) => ring.splice(1, 1, 9, 9),
      (ring) => ring.assign([9]),
    ]
    for (const capacity of [3, 8]) {
      const ring = create(capacity, { offset: MAX_SAFE_INTEGER - 20 })
      for (let item = 0; item < 20; item++) ring.push(item)
      ring.removeFirst(ring.length - 3)
      const more = capacity > 3 ? [(ring) => ring.resize(4, 9), ...(ring.claim ? [(ring) => ring.claim(1)] : [])] : []
      for (const call of [...atBack, ...more]) fails(() => call(ring), 'ERR_OUT_OF_RANGE', /position .* safe integer/)
      t.deepEqual([[...ring], [...ring.reversed()], ring.since(0).next], [[17, 18, 19], [19, 18, 17], MAX_SAFE_INTEGER])
    }
    const low = create(3, { offset: MIN_SAFE_INTEGER })
    for (const call of [() => low.unshift(1), () => low.unshiftAll([1]), () => low.resizeFront(1, 0)])
      fails(call, 'ERR_OUT_OF_RANGE', /position/)
    low.pushAll([1, 2, 3, 4])
    t.deepEqual([low.offset, ...low], [MIN_SAFE_INTEGER + 1, 2, 3, 4])
  })
}

test('MessageRing: no call takes a position past the safe integers', (t) => {
  const ring = new MessageRing(100, { offset: MAX_SAFE_INTEGER - 2, codec: 'text' })
  fails(() => ring.pushAll(['a', 'b', 'c']), 'ERR_OUT_OF_RANGE', /position/)
  ring.pushAll(['a', 'b'])
  for (const call of [() => ring.push('c'), () => ring.claim(1)]) fails(call, 'ERR_OUT_OF_RANGE', /position/)
  t.deepEqual([ring.next, ...ring], [MAX_SAFE_INTEGER, 'a', 'b'])
})
