// What other code sees of a ring. scripts/checks/tools.ts tries the same with Jest, Vitest and Vue themselves.
import test from 'ava'
import assert from 'node:assert/strict'
import { ByteRing, Ring, RollingWindow } from 'ringlet'
import { detach } from '../support/storage'
import { RINGS } from '../tools/contents'

const ITEMS = [41, 42, 43]
const SEEN = { ByteRing: Buffer.from(ITEMS), RecordRing: ITEMS.map((item) => Buffer.of(item)) }

for (const { name, ring, same, other } of RINGS) {
  test(`${name}: equality, JSON and cloning see the contents, and none once it is closed`, (t) => {
    const seen = SEEN[name] ?? ITEMS
    assert.deepEqual(ring, same)
    assert.notDeepEqual(ring, other)
    t.deepEqual({ ...ring }, { '[contents]': seen })
    t.is(JSON.stringify(ring), JSON.stringify(seen))
    t.deepEqual(structuredClone(ring), structuredClone({ '[contents]': seen }))
    t.is(Object.prototype.toString.call(ring), `[object ${name}]`)
    ring['[contents]'].fill(0)
    assert.deepEqual(ring, same)
    t.is(new Proxy(ring, {})['[contents]'].length, 0)
    if (name === 'Ring') return
    ring.close()
    t.deepEqual(ring['[contents]'], seen.slice(0, 0))
    if (name !== 'TypedRing') t.is(JSON.stringify(ring), JSON.stringify(seen.slice(0, 0)))
  })
}

test('a ring that holds itself, has lost its storage, or has a broken clock can still be compared', async (t) => {
  const [one, other] = [new Ring(), new Ring()]
  for (const ring of [one, other]) ring.push(ring)
  assert.deepEqual(one, other)

  const bytes = new Uint8Array(8)
  const detached = ByteRing.over(bytes, 8)
  await detach(bytes.buffer)
  t.deepEqual([detached['[contents]'], detached.toJSON().data], [Buffer.alloc(0), []])

  let time = 0
  const window = new RollingWindow(2, { duration: 1, now: () => time })
  window.add(1)
  time = NaN
  t.deepEqual([window['[contents]'], window.toJSON()], [[1], [1]])
})
