import test from 'ava'
import { getEventListeners } from 'node:events'
import { readFileSync, renameSync, rmSync } from 'node:fs'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { isUnix, when } from '../support/conditions'
import { fileOf, newPath, newRing, recordsOf, texts } from '../support/files'

test('a reader starts where it is told, and changes nothing', (t) => {
  const path = fileOf([...'abc'])
  const [before, { id }] = [readFileSync(path), FileRing.read(path)]
  t.deepEqual(texts(path, { from: 1, id }), ['1:b', '2:c'])
  t.deepEqual(texts(path, { last: 1 }), ['2:c'])
  for (const last of [9, Infinity]) t.is(texts(path, { last }).length, 3)
  for (const options of [{ from: 3 }, { from: 'next' }, { last: 0 }]) t.deepEqual(texts(path, options), [])
  const refused = (options, code, message) => t.throws(() => FileRing.read(path, options), { code, message })
  refused({ from: 4 }, 'ERR_OUT_OF_RANGE', 'from must be a whole number from 0 to 3; got 4')
  refused({ from: '1' }, 'ERR_INVALID_ARG_VALUE', /^from/)
  refused({ from: 1, last: 1 }, 'ERR_INVALID_ARG_VALUE', /^last/)
  refused({ last: -1 }, 'ERR_OUT_OF_RANGE', /^last/)
  refused({ from: 9, id: 'other' }, 'ERR_RING_NOT_FOUND', /not other/)
  for (const name of ['id', 'synced', 'signal']) refused({ [name]: 1 }, 'ERR_INVALID_ARG_TYPE', new RegExp(`^${name}`))
  t.throws(() => FileRing.read(newPath()), { code: 'ERR_RING_NOT_FOUND' })
  t.deepEqual(readFileSync(path), before)
})

test('it finds any record of a ring that has wrapped, and reads ones larger than its batch', (t) => {
  const ring = newRing({ capacity: 2 ** 21 })
  const record = (number) => String(number).padEnd(number % 1000 ? number % 300 : 100_000)
  for (let number = 0; number < 30_000; number++) ring.push(record(number))
  for (let from = ring.offset; from < ring.next; from += 97) {
    const reader = FileRing.read(ring.path, { from })
    const [{ sequence, value }] = reader
    t.deepEqual([sequence, String(value), reader.position], [from, record(from), from + 1])
    reader.close()
  }
  const all = recordsOf(ring.path)
  t.true(all.length === ring.next - ring.offset && all.every(({ sequence, value }) => `${value}` === record(sequence)))
  ring.close()
})

test('for…of stops where the ring was, goes on from there, and counts what it missed', (t) => {
  const ring = newRing()
  ring.pushAll([...'abc'])
  const reader = FileRing.read(ring.path)
  for (const { value } of reader) ring.push(value)
  t.like(reader, { position: 3, next: 6, missed: 0, id: ring.id })
  for (let i = 0; i < 5000; i++) ring.push('later')
  t.is([...reader].length, ring.next - ring.offset)
  t.like(reader, { position: 5006, missed: ring.offset - 3 })

  const stale = FileRing.read(ring.path, { from: 0 })
  ring.release(ring.next)
  t.deepEqual([[...stale], stale.missed], [[], 5006])
  for (const part of [reader, reader, stale, ring]) part.close()
  t.is(reader.next, 5006)
  t.throws(() => [...reader], { code: 'ERR_RING_CLOSED' })
})

test('records stay whole when one of them is changed or transferred', (t) => {
  const values = []
  for (const { value } of FileRing.read(fileOf([...'abc'].map((letter) => letter.repeat(15_000))))) {
    values.push(String(value))
    structuredClone(value.fill(0), {
      transfer: values.length === 1 && value.buffer.byteLength < 2 ** 16 ? [value.buffer] : [],
    })
  }
  t.deepEqual(
    values,
    [...'abc'].map((letter) => letter.repeat(15_000)),
  )
})

test('a record that cannot be decoded is reported once, and reading goes on', (t) => {
  const reader = FileRing.read(fileOf(['1', '{', Buffer.of(0x22, 0xff, 0x22), '4']), { codec: 'json', from: 1 })
  for (let bad = 0; bad < 2; bad++) t.throws(() => [...reader], { code: 'ERR_RING_ENCODING' })
  t.deepEqual([...reader], [{ sequence: 3, value: 4 }])
})

test('for await follows across restarts of the writer, and only synced records if asked', async (t) => {
  let ring = newRing({ syncAfter: Infinity, codec: 'json' })
  const readers = [false, true].map((synced) => FileRing.read(ring.path, { synced, codec: 'json' }))
  const [all, synced] = readers.map((reader) => reader[Symbol.asyncIterator]())
  for (let sequence = 0; sequence < 3; sequence++) {
    const [one, other] = [all.next(), synced.next()]
    await setTimeout(5)
    ring.push(sequence)
    t.deepEqual((await one).value, { sequence, value: sequence })
    t.is(await Promise.race([other, setTimeout(10, 'waiting')]), 'waiting')
    t.is(readers[1].next, sequence)
    ring.close()
    t.deepEqual((await other).value, { sequence, value: sequence })
    ring = FileRing.open(ring.path, { syncAfter: Infinity, codec: 'json' })
  }
  const pending = [all.next(), all.next(), synced.next()]
  for (const part of [...readers, ring]) part.close()
  t.true((await Promise.all(pending)).every(({ done }) => done))
})

test('leaving a loop or aborting takes nothing, and leaves no listener', async (t) => {
  const [ring, controller] = [newRing(), new AbortController()]
  const reader = FileRing.read(ring.path, { signal: controller.signal })
  const left = reader[Symbol.asyncIterator]()
  const pending = left.next()
  await left.return()
  t.deepEqual([(await pending).done, getEventListeners(controller.signal, 'abort')], [true, []])

  const aborted = reader[Symbol.asyncIterator]().next()
  await setImmediate()
  ring.push('a')
  controller.abort(new Error('enough'))
  await t.throwsAsync(aborted, { message: 'enough' })
  t.deepEqual([[...reader].length, getEventListeners(controller.signal, 'abort')], [1, []])
  for (const part of [reader, ring]) part.close()
})

// Windows may refuse to replace a file that is mapped.
const unix = when(isUnix)

for (const [how, remove] of Object.entries({ removed: rmSync, replaced: (path) => renameSync(fileOf(['x']), path) })) {
  unix(`a follower of a file that is ${how} reads what it held, and then says so`, async (t) => {
    const path = fileOf([...'ab'])
    const [reader, seen] = [FileRing.read(path), []]
    remove(path)
    const following = async () => {
      for await (const { value } of reader) seen.push(String(value))
    }
    await t.throwsAsync(following, { code: 'ERR_RING_NOT_FOUND' })
    t.deepEqual(seen, [...'ab'])
    reader.close()
  })
}
