import test from 'ava'
import fc from 'fast-check'
import { Packr } from 'msgpackr'
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { chmodSync, chownSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { inspect } from 'node:util'
import { FileRing } from 'ringlet'
import { parseFile } from '../support/file-format'
import { fileOf, newPath, newRing, recordsOf, SMALL, texts } from '../support/files'
import { until } from '../support/polling'
import { collect } from '../support/storage'

const step = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(fc.constant('push'), fc.oneof(fc.nat(40), fc.nat(16_384))) },
  fc.tuple(fc.constantFrom('release', 'reopen', 'read'), fc.nat()),
)

for (const overflow of ['overwrite', 'reject']) {
  test(`under '${overflow}' it keeps what an array would, and the file is as the manual says`, (t) => {
    const property = fc.property(fc.nat(20), fc.array(step, { size: 'large' }), (extra, steps) => {
      const capacity = SMALL + extra
      let ring = newRing({ capacity, overflow, syncAfter: Infinity })
      const [all, { path }] = [[], ring]
      const from = (first) => all.slice(first).map((value, index) => ({ sequence: first + index, value }))
      const room = (first) => from(first).reduce((sum, { value }) => sum + value.length + 32, 0)
      for (const [action, number] of steps) {
        const { offset, dropped } = ring
        if (action === 'push') {
          const record = Buffer.alloc(number, all.length + 1)
          const accepted = ring.push(record)
          if (accepted) all.push(record)
          else assert.ok(overflow === 'reject' && room(offset) + 2 * (number + 32) + 16_416 > capacity)
          assert.equal(ring.dropped - dropped, ring.offset - offset)
          if (ring.offset > offset) assert.ok(overflow === 'overwrite' && room(ring.offset - 1) + 16_416 > capacity)
        } else if (action === 'release') {
          ring.release(number % (all.length + 1))
          assert.equal(ring.offset, Math.max(offset, number % (all.length + 1)))
        } else if (action === 'reopen') {
          ring.close()
          ring = FileRing.open(path, { syncAfter: Infinity })
          assert.deepEqual([ring.offset, ring.synced, ring.dropped], [offset, all.length, 0])
        } else {
          const start = number % (all.length + 1)
          assert.deepEqual(recordsOf(path, { from: start }), from(Math.max(start, offset)))
        }
        assert.equal(ring.next, all.length)
      }
      ring.close()
      const [{ id }, next, records] = [ring, all.length, from(ring.offset)]
      assert.deepEqual(recordsOf(path), records)
      assert.deepEqual(parseFile(readFileSync(path)), {
        version: 1,
        id,
        capacity,
        rejects: overflow === 'reject',
        overflow,
        next,
        synced: next,
        records,
      })
    })
    t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 40 }))
  })
}

test('with room for four records, five leave the last four', (t) => {
  const path = fileOf([...'abcde'].map((letter) => letter.repeat(16_000)))
  const ring = FileRing.open(path)
  t.like(ring, { offset: 1, next: 5, synced: 5, capacity: SMALL, maxRecordSize: SMALL / 4, path })
  t.deepEqual(
    texts(path).map((text) => text.slice(0, 3)),
    ['1:b', '2:c', '3:d', '4:e'],
  )
  t.regex(inspect(ring), /^FileRing \{[^]*next: 5/)
  ring[Symbol.dispose]()
})

test('it takes text and every kind of view, and a bad record stores nothing', (t) => {
  const ring = newRing()
  const long = 'é😀'.repeat(2000)
  t.is(ring.pushAll(['', long, Uint16Array.of(0x6261), new DataView(Uint8Array.of(1, 99).buffer, 1)]), 4)
  for (const bad of [undefined, 5, {}, [1]]) {
    t.throws(() => ring.push(bad), { code: 'ERR_INVALID_ARG_TYPE', message: /^record must/ })
    t.throws(() => ring.pushAll(['x', bad]), { code: 'ERR_INVALID_ARG_TYPE' })
  }
  t.throws(() => ring.pushAll('xy'), { message: /records must be an array/ })
  t.throws(() => ring.push('é'.repeat(8193)), { name: 'RangeError', message: /16384 bytes; got 16386/ })
  t.throws(() => ring.pushAll(['x', Buffer.alloc(16_385)]), { name: 'RangeError' })
  t.throws(() => ring.release(5), { message: 'position must be a whole number from 0 to 4; got 5' })
  t.deepEqual(texts(ring.path), ['0:', `1:${long}`, '2:ab', '3:c'])
  ring.close()
})

test("'reject' is the file's default, and pushAll stops at the first that has no room", (t) => {
  const [big, path] = ['x'.repeat(16_000), fileOf([], { overflow: 'reject' })]
  let ring = FileRing.open(path)
  t.is(ring.pushAll([big, big, big, big, big, 'small']), 4)
  ring.close()
  ring = FileRing.open(path, { overflow: 'overwrite' })
  t.deepEqual([ring.push(big), ring.dropped], [true, 1])
  ring.close()
})

test('values go through a codec, even one that reuses its memory', (t) => {
  const values = [{ a: 1 }, null, ['é', 2.5], 0]
  for (const codec of ['json', new Packr({ useRecords: false })]) {
    const ring = newRing({ codec })
    t.is(ring.pushAll(values), 4)
    t.throws(() => ring.push(undefined), { name: 'TypeError' })
    t.throws(() => ring.writable(), { name: 'TypeError', message: /no codec/ })
    t.deepEqual(
      recordsOf(ring.path, { codec }).map(({ value }) => value),
      values,
    )
    ring.close()
  }
})

test('opening says what is wrong, and makes nothing', (t) => {
  const path = newPath()
  const refused = (code, message, ...args) => t.throws(() => FileRing.open(...args), { code, message })
  refused('ERR_RING_NOT_FOUND', /pass a capacity/, path)
  refused('ERR_RING_NOT_FOUND', /folder/, join(path, 'inner'), { capacity: SMALL })
  for (const capacity of [SMALL - 1, 2 ** 34 + 1, NaN, Infinity])
    refused('ERR_OUT_OF_RANGE', /^capacity/, path, { capacity })
  refused('ERR_OUT_OF_RANGE', /^syncAfter/, path, { capacity: SMALL, syncAfter: -1 })
  refused('ERR_INVALID_ARG_VALUE', /^overflow/, path, { capacity: SMALL, overflow: 'wait' })
  refused('ERR_INVALID_ARG_VALUE', /'size'/, path, { size: SMALL })
  for (const bad of ['', 'a\0b', new URL('data:,')]) refused('ERR_INVALID_ARG_VALUE', /^path/, bad)
  refused('ERR_INVALID_ARG_TYPE', /^path/, 3)
  refused('ERR_OUT_OF_RANGE', /65536, or left out; got 70000/, fileOf([]), { capacity: 70_000 })
  t.throws(() => new FileRing(), { name: 'TypeError' })
  t.false(existsSync(path))
})

test('a new file is private, or has the mode that is asked for whatever the umask, and has all its space', (t) => {
  for (const mode of [undefined, 0o666, 0o640]) {
    const path = `${newPath()} é😀`
    FileRing.open(pathToFileURL(path), { capacity: 2 ** 20, mode }).close()
    FileRing.open(path, { mode: 0o777 }).close()
    const stats = statSync(path)
    t.is(stats.size, 2 ** 20 + 20_480)
    if (process.platform !== 'win32')
      t.deepEqual([stats.mode & 0o777, stats.blocks * 512 >= stats.size], [mode ?? 0o600, true])
  }
  for (const mode of [-1, 0o1000, 0.5]) t.throws(() => newRing({ mode }), { name: 'RangeError', message: /^mode/ })
  t.throws(() => newRing({ mode: '600' }), { name: 'TypeError', message: /^mode.*'600'/ })
})

test('an empty file counts as none, and stays the file that was prepared', (t) => {
  const path = newPath()
  writeFileSync(path, '')
  chmodSync(path, 0o640)
  if (process.getuid?.() === 0) chownSync(path, 1, 2)
  const { ino, mode, uid, gid } = statSync(path)
  t.throws(() => FileRing.read(path), { code: 'ERR_RING_NOT_FOUND' })
  t.throws(() => FileRing.open(path), { code: 'ERR_RING_NOT_FOUND' })
  const ring = FileRing.open(path, { capacity: SMALL, mode: 0o600 })
  ring.push('a')
  ring.close()
  t.like(statSync(path), { ino, mode, uid, gid, size: SMALL + 20_480 })
  t.deepEqual(texts(path), ['0:a'])
})

test('whatever a crash leaves of making a ring in place, the next open makes it or finds it whole', (t) => {
  const note = Buffer.from('ringlet has not finished making this ring.\n')
  const made = readFileSync(fileOf([]))
  const noted = (bytes) => Buffer.concat([note, bytes.subarray(note.length)])
  for (const left of [
    Buffer.alloc(note.length),
    note,
    noted(Buffer.alloc(30_000)),
    noted(Buffer.alloc(made.length)),
    noted(made),
  ]) {
    const path = newPath()
    writeFileSync(path, left)
    if (!left.includes('RINGLET')) t.throws(() => FileRing.read(path), { code: 'ERR_RING_NOT_FOUND' })
    const ring = FileRing.open(path, { capacity: SMALL })
    ring.push('a')
    ring.close()
    t.deepEqual([texts(path), parseFile(readFileSync(path)).next], [['0:a'], 1])
  }
})

test('used counts the bytes that the records take, also once the ring is closed', (t) => {
  const ring = newRing()
  const after = (change) => (change(), ring.used)
  const changes = [() => {}, () => ring.pushAll(['a', 'nine more']), () => ring.release(1), () => ring.close()]
  t.deepEqual(changes.map(after), [0, 72, 40, 40])
})

test('there is one writer until it closes, whatever readers and the collector do', async (t) => {
  const { path } = newRing()
  FileRing.read(path).close()
  await collect()
  t.throws(() => FileRing.open(path), { code: 'ERR_RING_IN_USE' })

  const ring = newRing()
  ring.push('a')
  const syncing = ring.sync()
  ring.close()
  ring.close()
  FileRing.open(ring.path).close()
  await syncing
  t.like(ring, { offset: 0, next: 1, synced: 1, dropped: 0 })
  for (const [name, ...args] of [['push', 'b'], ['pushAll', []], ['release', 0], ['syncSync'], ['writable']]) {
    t.throws(() => ring[name](...args), { code: 'ERR_RING_CLOSED' })
  }
  await t.throwsAsync(ring.sync(), { code: 'ERR_RING_CLOSED' })
})

test('each sync covers the pushes before it, and the background makes one unless told not to', async (t) => {
  const [manual, automatic] = [newRing({ syncAfter: Infinity }), newRing({ syncAfter: 5 })]
  const syncs = []
  for (let count = 1; count <= 200; count++) {
    manual.push('a')
    syncs.push(manual.sync().then(() => manual.synced >= count))
    if (count % 20 === 0) await setTimeout(1)
  }
  t.true((await Promise.all(syncs)).every(Boolean))
  for (const ring of [manual, automatic]) ring.push('b')
  await until(() => automatic.synced > 0, 10)
  t.deepEqual([manual.synced, automatic.synced], [200, 1])
  for (const ring of [manual, automatic]) ring.close()
})

test('writable stores at once, splits between characters, and leaves out whole what has no room', async (t) => {
  const ring = newRing({ overflow: 'reject' })
  const [stream, long] = [ring.writable(), `a${'😀'.repeat(10_000)}`]
  stream.write('6869', 'hex')
  stream.write(long)
  stream.write(long)
  stream.end(Buffer.from('end'))
  const values = recordsOf(ring.path).map(({ value }) => String(value))
  t.deepEqual([values.length, values.join(''), ring.dropped], [5, `hi${long}end`, 1])
  await once(stream, 'close')

  const late = ring.writable()
  ring.close()
  late.write('x')
  t.is((await once(late, 'error'))[0].code, 'ERR_RING_CLOSED')
})

test('closing while a sync is under way lets the next writer in, and the sync resolves', async (t) => {
  const ring = newRing()
  ring.push('a')
  const syncing = ring.sync()
  // The sync begins in a later microtask, and cannot end before the event loop turns.
  for (let ticks = 0; ticks < 5; ticks++) await null
  ring.close()
  FileRing.open(ring.path).close()
  await syncing
  t.deepEqual(texts(ring.path, { synced: true }), ['0:a'])
})
