// For node:test, with Vue and mock-fs. scripts/checks/tools.ts runs it against the packed tarballs.
import mockFs from 'mock-fs'
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Channel, Ring, TypedRing } from 'ringlet'
import { reactive } from 'vue'

test('the first use of each class may come after mock-fs', (t) => {
  mockFs({})
  t.after(() => mockFs.restore())
  assert.deepEqual([Ring.from([1]).first(), TypedRing.from(Float64Array, [1, 2]).sum()], [1, 3])
  Channel.create().sender().writable().end()
})

test('equality, snapshots and Vue see the contents', (t) => {
  for (const { ring, same, other } of require('./contents').RINGS) {
    assert.deepEqual(ring, same)
    assert.notDeepEqual(ring, other)
    t.assert?.snapshot?.(ring)
    assert.equal(reactive({ ring }).ring.length, 3)
  }
  assert.equal(reactive({ channel: Channel.create() }).channel.capacity, 2 ** 20)
})

test('waits work under mock timers', async (t) => {
  const { EXPECTED, underFakeTimers } = require('./waits')
  let now = 0
  t.mock.timers.enable()
  // Those leave this clock alone.
  t.mock.method(performance, 'now', () => now)
  assert.deepEqual(await underFakeTimers((milliseconds) => (now += milliseconds)), EXPECTED)
})
