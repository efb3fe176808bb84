import test from 'ava'
import { setImmediate } from 'node:timers/promises'
import { AsyncQueue } from 'ringlet'
import { seeded } from '../support/storage'

/** Replaces the global timers, as a test runner's fake ones do. */
function fakeTimers(t) {
  const [real, pending] = [{ setTimeout, clearTimeout }, new Map()]
  let now = 0
  globalThis.setTimeout = (call, delay) => (pending.set(call, now + delay), call)
  globalThis.clearTimeout = (call) => pending.delete(call)
  t.teardown(() => Object.assign(globalThis, real))
  async function advance(milliseconds) {
    now += milliseconds
    for (const [call, time] of pending) if (time <= now && pending.delete(call)) call()
    // A wait may be put off for a turn of the event loop.
    for (let turns = 0; turns < 3; turns++) await setImmediate()
  }
  return { advance, pending }
}

function watched(promise) {
  const state = { outcome: 'pending' }
  promise.then(
    (batch) => (state.outcome = batch),
    (error) => (state.outcome = error),
  )
  return state
}

test.serial('it takes what is there, up to max, and then gives the end or the reason', async (t) => {
  for (const reason of [undefined, new Error('cut')]) {
    const queue = new AsyncQueue(10)
    for (const item of [1, 2, 3, 4, 5]) queue.trySend(item)
    if (reason) queue.abort(reason)
    else queue.close()
    t.deepEqual(
      [await queue.receiveMany(2), await queue.receiveMany(Infinity, { within: 1e9 })],
      [
        [1, 2],
        [3, 4, 5],
      ],
    )
    t.is(await queue.receiveMany(1).catch((error) => error), reason)
  }
})

test.serial('the time starts with the first item, and nothing passes the batch meanwhile', async (t) => {
  const [{ advance }, queue] = [fakeTimers(t), new AsyncQueue(10)]
  const [batch, next] = [watched(queue.receiveMany(5, { within: 100 })), watched(queue.receive())]
  await advance(500)
  for (const item of [1, 2]) {
    queue.trySend(item)
    await advance(0)
    await advance(49)
  }
  t.deepEqual([batch.outcome, queue.length, queue.tryReceive()], ['pending', 2, undefined])
  await advance(60)
  t.deepEqual([batch.outcome, next.outcome], [[1, 2], 'pending'])
  queue.trySend(3)
  await advance(0)
  t.is(next.outcome, 3)
})

for (const [name, capacity, max, act] of [
  ['it has max', 9, 2, () => {}],
  ['the queue is full', 2, 9, () => {}],
  ['the queue is closed', 9, 9, (queue) => queue.close()],
]) {
  test.serial(`it waits no longer once ${name}, and leaves no timer`, async (t) => {
    const { advance, pending } = fakeTimers(t)
    for (const overflow of ['wait', 'overwrite']) {
      const queue = new AsyncQueue(capacity, { overflow })
      const batch = watched(queue.receiveMany(max, { within: Infinity }))
      for (const item of [1, 2]) await (queue.trySend(item), advance(0))
      act(queue)
      await advance(0)
      t.deepEqual([batch.outcome, pending.size], [[1, 2], 0])
    }
  })
}

test.serial('an abort takes nothing, and lets the next wait have the items', async (t) => {
  const [{ advance, pending }, queue, controller] = [fakeTimers(t), new AsyncQueue(10), new AbortController()]
  for (const item of [1, 2]) queue.trySend(item)
  const batches = [queue.receiveMany(5, { within: 100, signal: controller.signal }), queue.receiveMany(5)].map(watched)
  await advance(10)
  controller.abort('stop')
  await advance(0)
  t.deepEqual([batches[0].outcome, batches[1].outcome, pending.size], ['stop', [1, 2], 0])
})

test.serial('among many producers and consumers, each item arrives once and in order', async (t) => {
  const [random, queue, seen] = [seeded(1), new AsyncQueue(7), []]
  let sent = 0
  async function produce() {
    while (sent < 3000) await (random() < 0.1 ? setImmediate() : queue.send(sent++))
  }
  async function consume(max, within) {
    for (let batch; (batch = await queue.receiveMany(max, { within }));) {
      t.true(batch.length >= 1 && batch.length <= max)
      seen.push(batch)
    }
  }
  const consuming = Promise.all([consume(1), consume(5, 1), consume(Infinity)])
  await Promise.all([produce(), produce()])
  queue.close()
  await consuming
  t.deepEqual(seen.sort((a, b) => a[0] - b[0]).flat(), [...Array(3000).keys()])
})

test.serial('bad arguments are named', async (t) => {
  const queue = new AsyncQueue(1)
  for (const max of [0, 1.5, NaN, undefined, '1']) await t.throwsAsync(queue.receiveMany(max), { message: /^max / })
  for (const within of [-1, NaN, '1']) await t.throwsAsync(queue.receiveMany(1, { within }), { message: /^within / })
  await t.throwsAsync(queue.receiveMany(1, { timeout: 1 }), { message: /timeout/ })
})

test.serial('a send that an abort refuses has the reason as its cause', async (t) => {
  const [queue, cause] = [new AsyncQueue(1), new Error('the database has gone')]
  queue.trySend(1)
  const waiting = queue.send(2)
  queue.abort(cause)
  const errors = [await t.throwsAsync(waiting), await t.throwsAsync(queue.send(3)), t.throws(() => queue.trySend(4))]
  for (const error of errors) t.true(error.code === 'ERR_RING_CLOSED' && error.cause === cause)
})
