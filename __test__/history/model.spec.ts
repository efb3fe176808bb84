// Readers of both kinds of history against a plain array, under random pushes, seeks, aborts and paces.
import test from 'ava'
import assert from 'node:assert/strict'
import { setImmediate } from 'node:timers/promises'
import { HISTORIES } from '../support/histories'
import { until } from '../support/polling'
import { seeded } from '../support/storage'

class World {
  pushed = []
  counts = { read: 0, missed: 0, aborted: 0, seeks: 0, streamed: 0, gaps: 0 }

  constructor(history, seed) {
    const random = seeded(seed)
    Object.assign(this, history, { below: (count) => Math.floor(random() * count) })
  }

  push() {
    const value = Buffer.alloc(this.below([3, 200, 9000][this.below(3)]), `${this.pushed.length};`)
    this.pushed.push(value)
    this.ring.push(value)
  }

  /** The records and `missed` must account for every number since the last look. */
  check(one, records) {
    const { reader } = one
    for (const { sequence, value } of records) assert.ok(value.equals(this.pushed[sequence]))
    const missed = reader.missed - one.missed
    assert.ok(records.every(({ sequence }, i) => sequence >= (i === 0 ? one.position : records[i - 1].sequence + 1)))
    assert.equal(reader.position, one.position + missed + records.length)
    assert.ok(missed === 0 || one.position + missed <= this.ring.offset, 'a record that is there was missed')
    this.counts.read += records.length
    this.counts.missed += missed
    Object.assign(one, { position: reader.position, missed: reader.missed })
  }

  act(one) {
    const { reader, stop } = one
    if (stop !== undefined) {
      if (this.below(2) === 0) stop.abort()
    } else if (this.below(8) === 0) {
      reader.seek((one.position = this.below(this.ring.next + 1)))
      this.counts.seeks++
    } else if (this.below(3) === 0) {
      const records = []
      for (const record of reader) if (records.push(record) > this.below(30)) break
      this.check(one, records)
    } else this.wait(one)
  }

  wait(one) {
    const [max, maxBytes] = [1 + this.below(20), 1 + this.below(20_000)]
    const { signal } = (one.stop = new AbortController())
    const onBatch = (batch) => {
      assert.ok(batch.length === 1 || batch.reduce((sum, { value }) => sum + value.length, 0) <= maxBytes)
      assert.ok(batch.length >= 1 && batch.length <= max)
      this.check(one, batch)
    }
    const onAbort = (error) => {
      assert.equal(error, signal.reason)
      this.counts.aborted++
      this.check(one, [])
    }
    // One that has caught up is sure to wait, and so to be there for an abort.
    if (this.below(4) === 0) one.reader.seek((one.position = this.ring.next))
    one.pending = one.reader
      .receiveMany(max, { maxBytes, signal, within: this.below(4) === 0 ? 1 : 0 })
      .then(onBatch, onAbort)
      .then(() => (one.stop = undefined))
  }

  /** Reads a stream at a random pace. What it gives must be a whole run of records, which ends with the reader or at a gap. */
  async stream(from) {
    const reader = this.read({ from })
    const chunks = []
    const read = async () => {
      for await (const chunk of reader.readable()) {
        chunks.push(chunk)
        for (let turns = this.below(40); turns > 0; turns--) await setImmediate()
      }
    }
    const outcome = read().catch((error) => error)
    return async () => {
      await until(() => reader.position === this.pushed.length || reader.missed > 0)
      const { missed, position } = reader
      if (missed === 0) reader.close()
      assert.equal((await outcome)?.code, missed > 0 ? 'ERR_RING_MISSED' : undefined)
      assert.ok(Buffer.concat(chunks).equals(Buffer.concat(this.pushed.slice(from, position - missed))))
      this.counts[missed > 0 ? 'gaps' : 'streamed']++
    }
  }
}

for (const [kind, make] of Object.entries(HISTORIES)) {
  test.serial(`${kind}: each reader gets or counts every record, once and in order`, async (t) => {
    const totals = {}
    for (let seed = 1; seed <= 12; seed++) {
      const world = new World(make(t), seed)
      const readers = [0, 1, 2].map(() => ({ reader: world.read(), position: 0, missed: 0 }))
      const streams = []
      for (let step = 0; step < 400; step++) {
        const choice = world.below(20)
        if (choice < 5) for (let count = world.below(choice === 0 ? 50 : 4); count > 0; count--) world.push()
        else if (choice < 8) await setImmediate()
        else if (choice < 19) world.act(readers[world.below(3)])
        else if (world.below(3) === 0) world.removeBelow(Math.min(world.ring.offset + world.below(5), world.ring.next))
        else streams.push(await world.stream(world.ring.offset))
      }
      streams.push(await world.stream(world.ring.offset))
      for (const { stop } of readers) stop?.abort()
      await Promise.all([...readers.map(({ pending }) => pending), ...streams.map((finish) => finish())])
      for (const one of readers) world.check(one, [...one.reader])
      for (const { position } of readers) t.is(position, world.pushed.length)
      for (const [name, count] of Object.entries(world.counts)) totals[name] = (totals[name] ?? 0) + count
    }
    for (const [name, count] of Object.entries(totals)) t.true(count >= 10, `${name}: ${count}`)
  })
}
