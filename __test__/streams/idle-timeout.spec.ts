import test from 'ava'
import { PassThrough } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { setTimeout as pause } from 'node:timers/promises'
import { frames, lines } from 'ringlet'
import { work } from '../support/channels'
import { isPending } from '../support/polling'
import { fails } from '../support/storage'
import { sockets } from '../support/streams'

/** Takes the place of the global timers. `advance` lets time pass. */
function fakeClock(t) {
  const [{ setTimeout, clearTimeout }, timers] = [globalThis, new Set()]
  t.teardown(() => Object.assign(globalThis, { setTimeout, clearTimeout }))
  globalThis.setTimeout = (run, left) => [...timers.add({ run, left })].at(-1)
  globalThis.clearTimeout = (timer) => timers.delete(timer)
  async function advance(milliseconds) {
    await pause(2)
    for (const timer of Array.from(timers)) if ((timer.left -= milliseconds) <= 0 && timers.delete(timer)) timer.run()
    await pause(2)
  }
  return { advance, timers }
}

const SPLITS = { lines, frames: (source, options) => frames(source, { delimiter: '\n', ...options }) }

for (const [name, split] of Object.entries(SPLITS)) {
  test.serial(`${name}: only the time that the loop waits with no byte counts`, async (t) => {
    const [{ advance, timers }, stream] = [fakeClock(t), new PassThrough({ objectMode: true })]
    const items = split(stream, { idleTimeout: 100 })
    await advance(1000)
    const first = items.next()
    for (const chunk of ['a', 'b', '\n']) await advance(99).then(() => stream.write(chunk))
    t.is(String((await first).value), 'ab')
    await advance(1000)
    const second = t.throwsAsync(items.next(), { code: 'ERR_RING_TIMEOUT', message: /100 ms.*idleTimeout/ })
    await advance(99)
    stream.write(Buffer.alloc(0))
    t.true(await isPending(second))
    await advance(1)
    await second
    t.deepEqual([stream.destroyed, timers.size, await items.next()], [true, 0, { value: undefined, done: true }])
  })
}

test.serial('a time-out may be longer than a timer, and leaving the loop leaves no timer', async (t) => {
  const { advance, timers } = fakeClock(t)
  const items = lines(new PassThrough(), { idleTimeout: 2 ** 32 })
  const next = items.next()
  await advance(2 ** 31 - 1)
  t.deepEqual([await isPending(next), Array.from(timers, ({ left }) => left)], [true, [2 ** 31 - 1]])
  await items.return()
  t.is(timers.size, 0)
})

test.serial('bytes that came while this process stood still are no time-out', async (t) => {
  const [client, server] = await sockets(t)
  const next = lines(server, { idleTimeout: 20 }).next()
  await new Promise(setImmediate)
  client.write('a\n')
  work(50)
  t.is((await next).value, 'a')
})

test.serial('with keepOpen the stream stays open and has its bytes, and a web stream is cancelled', async (t) => {
  const stream = new PassThrough()
  stream.write('ab')
  await t.throwsAsync(SPLITS.frames(stream, { idleTimeout: 10, keepOpen: true }).next(), { code: 'ERR_RING_TIMEOUT' })
  t.is(String(await buffer(stream.end('c'))), 'abc')
  let reason
  const web = new ReadableStream({ cancel: (error) => (reason = error) })
  t.is(await t.throwsAsync(lines(web, { idleTimeout: 10 }).next()), reason)
  for (const idleTimeout of [-1, NaN]) fails(() => lines([], { idleTimeout }), 'ERR_OUT_OF_RANGE', /idleTimeout/)
  fails(() => SPLITS.frames([], { idleTimeout: '5' }), 'ERR_INVALID_ARG_TYPE', /idleTimeout/)
})
