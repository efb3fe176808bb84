import test from 'ava'
import { deepEqual, equal } from 'node:assert/strict'
import { once } from 'node:events'
import { Readable } from 'node:stream'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { inspect } from 'node:util'
import { AsyncQueue } from 'ringlet'
import { work } from '../support/channels'
import { fails, seeded } from '../support/storage'
import { outcomeOf } from '../support/streams'

/** The contract, on plain arrays. A call is an object that gets an `outcome`. */
class Model {
  items = []
  sends = []
  receives = []
  dropped = 0

  constructor(capacity, overflow) {
    Object.assign(this, { capacity, overflow })
  }

  settle() {
    for (;;) {
      if (this.items.length > 0 && this.receives.length > 0) {
        this.receives.shift().outcome = this.items.shift()
      } else if (this.sends.length > 0 && (this.items.length < this.capacity || this.overflow === 'overwrite')) {
        const send = Object.assign(this.sends.shift(), { outcome: 'sent' })
        if (this.items.push(send.item) > this.capacity) this.dropped += this.items.splice(0, 1).length
      } else return
    }
  }

  cancel(test, outcome) {
    for (const side of ['sends', 'receives']) {
      for (const call of this[side].filter(test)) call.outcome = outcome(side)
      this[side] = this[side].filter((call) => !test(call))
    }
    this.settle()
  }
}

for (const overflow of ['wait', 'overwrite']) {
  test.serial(`behaves as plain arrays do, with many pending calls and busy spells (${overflow})`, async (t) => {
    for (let seed = 1; seed <= 150; seed++) {
      const random = seeded(seed * 7919)
      const capacity = [1, 2, 5, Infinity][seed % 4]
      const [queue, model, calls] = [new AsyncQueue(capacity, { overflow }), new Model(capacity, overflow), []]
      let controller = new AbortController()
      for (let item = 0; item < 200; item++) {
        const [choice, signal] = [random(), random() < 0.5 ? controller.signal : undefined]
        const call = { item, signal }
        if (choice < 0.3) {
          calls.push([call, queue.send(item, { signal }).then(() => 'sent')])
          model.sends.push(call)
        } else if (choice < 0.6) {
          calls.push([call, queue.receive({ signal })])
          model.receives.push(call)
        } else if (choice < 0.7) {
          const fits = model.sends.length === 0 && (model.items.length < capacity || overflow === 'overwrite')
          equal(queue.trySend(item), fits)
          if (fits) model.sends.push(call)
        } else if (choice < 0.8) {
          equal(queue.tryReceive(), model.items.shift())
        } else if (choice < 0.85) {
          // A receive that has been put off for a turn could still be aborted, which the model knows nothing of.
          await setImmediate()
          await setImmediate()
          controller.abort('aborted')
          model.cancel(
            (other) => other.signal === controller.signal,
            () => 'aborted',
          )
          controller = new AbortController()
        } else if (choice < 0.86) work(2.5)
        else await undefined
        calls.at(-1)?.[1].catch(() => {})
        model.settle()
      }
      queue.close()
      model.cancel(
        () => true,
        (side) => (side === 'sends' ? 'ERR_RING_CLOSED' : undefined),
      )
      deepEqual(
        await Promise.all(calls.map(([, promise]) => promise.catch((error) => error.code ?? error))),
        calls.map(([{ outcome }]) => outcome),
      )
      t.deepEqual([queue.dropped, await outcomeOf(queue), queue.ended], [model.dropped, model.items, true])
    }
  })
}

test.serial('many producers and consumers see every item once and in order, and timers still fire', async (t) => {
  const [queue, seen] = [new AsyncQueue(8), []]
  let [next, firedAt] = [0, undefined]
  setTimeout(1).then(() => (firedAt = seen.length))
  const produce = async () => {
    while (next < 200_000) await queue.send(next++)
  }
  const consume = async () => {
    for await (const item of queue) seen.push(item)
  }
  await Promise.all([Promise.all([produce(), produce(), produce()]).then(() => queue.close()), consume(), consume()])
  t.true(seen.length === 200_000 && seen.every((item, index) => item === index) && firedAt < 200_000)
})

test('a consumer that leaves takes nothing, and leaves the queue open', async (t) => {
  const queue = new AsyncQueue(4)
  const stream = Readable.from(queue).resume()
  await setTimeout(5)
  await once(stream.destroy(), 'close')
  for (const item of [null, 0, '']) queue.trySend(item)
  for await (const item of queue) if (item === null) break
  t.is(inspect(queue), "AsyncQueue(2/4) [ 0, '' ]")
})

test('after abort the items are still delivered, and then the reason', async (t) => {
  for (const reason of [new Error('stop'), null, undefined]) {
    const queue = new AsyncQueue(1)
    queue.trySend('a')
    const waiting = t.throwsAsync(queue.send('b'), { code: 'ERR_RING_CLOSED' })
    queue.abort(reason)
    queue.close()
    fails(() => queue.trySend('c'), 'ERR_RING_CLOSED')
    t.false(queue.ended)
    const [item, thrown] = await outcomeOf(queue)
    t.deepEqual(
      [item, reason === undefined ? thrown.code : thrown],
      ['a', reason === undefined ? 'ERR_RING_PEER_LOST' : reason],
    )
    t.deepEqual(
      [await queue.receive().catch((error) => error), queue.tryReceive(), queue.ended],
      [thrown, undefined, true],
    )
    await waiting
  }
})

test('bad input is named, and sends nothing', async (t) => {
  for (const capacity of [0, 1.5]) fails(() => new AsyncQueue(capacity), 'ERR_OUT_OF_RANGE', /capacity/)
  fails(() => new AsyncQueue(), 'ERR_INVALID_ARG_TYPE', /capacity/)
  fails(() => new AsyncQueue(1, { overflow: 'reject' }), 'ERR_INVALID_ARG_VALUE', /overflow/)
  const queue = new AsyncQueue(1)
  for (const item of [undefined, Promise.resolve(1), Object.create(Promise.prototype)]) {
    fails(() => queue.trySend(item), 'ERR_INVALID_ARG_TYPE', /item/)
    await t.throwsAsync(queue.send(item), { instanceOf: TypeError })
  }
  t.is(queue.length, 0)
})

test('clear removes the items without counting them as dropped, and lets waiting sends in', async (t) => {
  const queue = new AsyncQueue(2)
  const sends = ['a', 'b', 'c', 'd', 'e'].map((item) => queue.send(item))
  t.deepEqual([queue.clear(), queue.length, queue.dropped], [2, 2, 0])
  t.deepEqual(await queue.receiveMany(9), ['c', 'd'])
  await Promise.all(sends)
  queue.close()
  t.deepEqual(
    [queue.ended, queue.clear(), queue.ended, queue.clear(), await queue.receive()],
    [false, 1, true, 0, undefined],
  )
})

test('a batch whose items were cleared waits its whole time for the next ones', async (t) => {
  const queue = new AsyncQueue(9)
  const batch = queue.receiveMany(2, { within: 1 })
  queue.trySend('a')
  await null
  queue.clear()
  await new Promise((resolve) => globalThis.setTimeout(resolve, 20))
  for (const item of 'bc') queue.trySend(item)
  t.deepEqual(await batch, ['b', 'c'])
})

test("onDrop hears of what 'overwrite' drops, after the change, and `using` closes the queue", async (t) => {
  const seen = []
  const onDrop = (item) => {
    seen.push([item, queue.length])
    if (item === 2) throw new Error('mine')
  }
  const queue = new AsyncQueue(2, { overflow: 'overwrite', onDrop })
  {
    using held = queue
    for (const item of [1, 2, 3]) await held.send(item)
    await t.throwsAsync(held.send(4), { message: 'mine' })
  }
  t.deepEqual([seen.flat(), queue.dropped], [[1, 2, 2, 2], 2])
  t.deepEqual([await queue.receiveMany(9), queue.ended], [[3, 4], true])
  t.throws(() => new AsyncQueue(2, { onDrop: 1 }), { code: 'ERR_INVALID_ARG_TYPE', message: /^onDrop/ })
})
