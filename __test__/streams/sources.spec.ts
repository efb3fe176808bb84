// Taking hold of a source, and what comes before its end or its fault.
import test from 'ava'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createReadStream } from 'node:fs'
import { PassThrough, Readable } from 'node:stream'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { AsyncQueue, frames, lines } from 'ringlet'
import { newPath } from '../support/files'
import { emulated } from '../support/programs'
import { seeded } from '../support/storage'
import { chunked, outcomeOf } from '../support/streams'

const WRAPPERS = {
  'a stream': (stream) => stream,
  "a stream's iterator": (stream) => stream.iterator(),
  'a generator over a stream': (stream) =>
    (async function* () {
      yield* stream
    })(),
}

for (const [name, wrap] of Object.entries(WRAPPERS)) {
  test(`${name}: a child's output waits for the loop`, async (t) => {
    const child = spawn(process.execPath, ['-e', 'process.stdout.write("hi\\nthere")'])
    const output = lines(wrap(child.stdout))
    await once(child, 'exit')
    await setTimeout(50)
    t.deepEqual(await outcomeOf(output), ['hi', 'there'])
  })

  test(`${name}: an error waits for the loop, and does no harm if that never starts`, async (t) => {
    const [late] = [
      lines(wrap(createReadStream(newPath()))),
      frames(wrap(createReadStream(newPath())), { delimiter: 0 }),
    ]
    await setTimeout(100)
    t.like(await outcomeOf(late), [{ code: 'ENOENT' }])
  })

  test(`${name}: an endless one is not read without bound meanwhile`, async (t) => {
    let reads = 0
    const endless = new Readable({ highWaterMark: 100, read: () => void endless.push(`${reads++}\n`.padStart(10)) })
    const waiting = lines(wrap(endless))
    await setTimeout(50)
    t.true(reads <= 30)
    t.is((await waiting.next()).value.trim(), '0')
    await waiting.return()
  })
}

test('a queue loses no item to a loop that never starts', async (t) => {
  const queue = new AsyncQueue(1)
  queue.trySend('a\n')
  await lines(queue).return()
  t.is(queue.length, 1)
})

test('a bad option leaves the source alone', (t) => {
  const stream = new PassThrough()
  t.throws(() => lines(stream, { signal: 1 }))
  t.throws(() => frames(stream, { prefix: 'uint8', signal: 1 }))
  t.is(stream.listenerCount('readable'), 0)
})

/** Each gives a source, a way to feed it a chunk, and a way to end it, with an error or without. */
const FED = {
  bytes(objectMode = false) {
    const stream = new Readable({ objectMode, read() {} })
    return [stream, (chunk) => stream.push(chunk), (error) => (error ? stream.destroy(error) : stream.push(null))]
  },
  objects: () => FED.bytes(true),
  queue() {
    const queue = new AsyncQueue(Infinity)
    return [queue, (chunk) => queue.trySend(chunk), (error) => (error ? queue.abort(error) : queue.close())]
  },
  generator() {
    const [queue, ...controls] = FED.queue()
    return [WRAPPERS['a generator over a stream'](queue), ...controls]
  },
  web() {
    const [queue, ...controls] = FED.queue()
    return [ReadableStream.from(queue), ...controls]
  },
}

const SPLITS = {
  lines: (source, signal) => lines(source, { signal }),
  frames: (source, signal) => frames(source, { delimiter: '\n', signal }),
  'frames with keepOpen': (source, signal) => frames(source, { delimiter: '\n', signal, keepOpen: true }),
}

for (const [kind, make] of Object.entries(FED)) {
  for (const [name, split] of Object.entries(SPLITS).slice(0, kind === 'bytes' ? 3 : 2)) {
    test(`${name} of ${kind}: a pause, an error or an abort at any moment gives all up to that point`, async (t) => {
      const random = seeded(5)
      const sometimes = () => random() < 0.3 && setImmediate()
      for (let round = 0; round < (emulated ? 20 : 150); round++) {
        const all = Array.from({ length: 12 * random() }, () => 'é😀x'.repeat(4 * random()))
        const [whole, ending] = [
          Buffer.from(all.map((line) => `${line}\n`).join('')),
          ['end', 'error', 'abort'][round % 3],
        ]
        const bytes = whole.subarray(0, ending === 'end' ? undefined : random() * (whole.length + 1))
        const [[source, feed, end], controller, failure] = [make(), new AbortController(), new Error(ending)]
        const [items, seen] = [split(source, controller.signal), []]
        const feeding = (async () => {
          for (const chunk of chunked(bytes, random)) await (feed(Buffer.from(chunk)), sometimes())
          if (ending === 'abort') controller.abort(failure)
          else end(ending === 'error' && failure)
        })()
        if (random() < 0.3) await feeding
        try {
          for await (const item of items) await (seen.push(String(item)), sometimes())
          t.is(ending, 'end')
        } catch (error) {
          t.is(error, failure)
        }
        const complete = all.slice(0, bytes.filter((byte) => byte === 10).length)
        t.deepEqual(seen, ending === 'abort' ? complete.slice(0, seen.length) : complete)
      }
    })
  }
}

test('a character that is cut between strings is whole in its frame', async (t) => {
  const text = 'a😀;\ud83d;😀\ude00;'
  const expected = text.split(';', 3).map((part) => Buffer.from(part))
  for (const chunks of [text.split(''), text.split('').flatMap((unit) => [unit, ''])]) {
    t.deepEqual(await outcomeOf(frames(chunks, { delimiter: ';' })), expected)
  }
  t.deepEqual(await outcomeOf(frames(['\ud83d', Buffer.from(';')], { delimiter: ';' })), [Buffer.from('\ufffd')])
  t.like(await outcomeOf(frames(['\ud83d'], { delimiter: ';' })), [{ code: 'ERR_RING_SHORT' }])
})

test('`await using` stops the source of lines and of frames', async (t) => {
  for (const split of [lines, (source) => frames(source, { delimiter: '\n' })]) {
    const stream = new PassThrough()
    stream.write('a\nb\n')
    {
      await using items = split(stream)
      t.is(String((await items.next()).value), 'a')
    }
    t.true(stream.destroyed)
  }
})
