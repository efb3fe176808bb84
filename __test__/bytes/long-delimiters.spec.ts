import test from 'ava'
import { ByteRing } from 'ringlet'
import { storeOf } from '../support/internal'
import { seeded } from '../support/storage'

test('a long delimiter is found where a Buffer finds it, through small writes, reads and edits', (t) => {
  const random = seeded(11)
  const below = (end) => Math.floor(random() * end)
  for (let round = 0; round < 300; round++) {
    const delimiter = Buffer.from(Array.from({ length: 17 + below(30) }, () => Number(random() < 0.1)))
    const parts = Array.from({ length: 30 }, () => delimiter.subarray(0, random() < 0.1 ? undefined : below(47)))
    const [ring, input] = [new ByteRing(Infinity), Buffer.concat(parts)]
    let held = Buffer.alloc(0)
    for (let at = 0; at < input.length;) {
      const chunk = input.subarray(at, (at += below(random() < 0.1 ? 100 : 6)))
      ring.write(chunk)
      held = Buffer.concat([held, chunk])
      if (random() < 0.05) held = held.subarray(ring.skip(below(10)))
      const edited = held.length - 1 - below(10)
      if (random() < 0.05 && edited >= 0) ring.peekView()[edited] = held[edited] ^= 1
      const end = held.indexOf(delimiter)
      const frame = ring.readUntil(delimiter)
      if (end < 0 ? frame !== undefined : !frame?.equals(held.subarray(0, end)))
        return t.fail(`round ${round}, at ${at}`)
      if (end >= 0) held = held.subarray(end + delimiter.length)
    }
  }
  t.pass()
})

test('data that nearly matches a long delimiter is looked at about once', (t) => {
  const [ring, delimiter] = [new ByteRing(Infinity), `${'a'.repeat(1000)}b`]
  const [store, { get }] = [storeOf(ring), storeOf(ring)]
  let looks = 0
  store.get = (index) => (looks++, get.call(store, index))
  for (let chunk = 0; chunk < 500; chunk++) t.is((ring.write('a'.repeat(64)), ring.readUntil(delimiter)), undefined)
  ring.write('b')
  t.is(ring.readUntil(delimiter).length, 31_000)
  t.true(looks > 31_000 && looks < 34_000, `${looks}`)
})
