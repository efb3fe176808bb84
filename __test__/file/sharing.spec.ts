// Shared writers in one thread. shared-processes.spec.ts has them die, pause and fail.
import test from 'ava'
import { closeSync, openSync, truncateSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { isNode, isUnix, when } from '../support/conditions'
import { newRing, recordsOf, SMALL, texts } from '../support/files'
import { nativeLinux, node, root } from '../support/programs'
import { seeded } from '../support/storage'

const joining = (ring, options) => FileRing.open(ring.path, { shared: true, syncAfter: Infinity, ...options })

function pair(options) {
  const first = newRing({ shared: true, syncAfter: Infinity, ...options })
  return [first, joining(first)]
}

const countsOf = ({ offset, next, synced, used }) => ({ offset, next, synced, used })

for (const overflow of ['overwrite', 'reject']) {
  test(`under '${overflow}', writers that take turns make the file that a sole writer would`, (t) => {
    const [random, sole, writers] = [seeded(1), newRing({ overflow, syncAfter: Infinity }), pair({ overflow })]
    writers.push(joining(writers[0]))
    const below = (end) => Math.floor(random() * end)
    const record = () =>
      below(2) ? 'é'.repeat(below(300)) : Buffer.alloc(below(20) ? below(600) : below(16_000), below(256))
    for (let step = 0; step < 3000; step++) {
      const [choice, one, several, position] = [below(100), record(), [record(), record()], below(sole.next + 1)]
      const act = (ring) =>
        choice < 70
          ? ring.push(one)
          : choice < 85
            ? ring.pushAll(several)
            : choice < 99
              ? ring.release(Math.max(position, ring.next - 90))
              : ring.syncSync()
      t.is(act(writers[below(3)]), act(sole))
      t.deepEqual(countsOf(writers[below(3)]), countsOf(sole))
    }
    t.deepEqual(recordsOf(writers[0].path), recordsOf(sole.path))
    t.is(writers[0].dropped + writers[1].dropped + writers[2].dropped, sole.dropped)
    t.true(sole.offset > 1000)
  })
}

test('sole and shared writers keep each other out, until the last has closed', (t) => {
  const [first, second] = pair()
  for (const writer of [first, second]) {
    t.throws(() => FileRing.open(first.path), { code: 'ERR_RING_IN_USE', message: /has shared writers.*shared: true/ })
    writer.close()
  }
  const sole = FileRing.open(first.path)
  const message = new RegExp(`already has a writer, in process ${process.pid}\\..*shared: true`)
  for (const shared of [true, false]) t.throws(() => joining(first, { shared }), { code: 'ERR_RING_IN_USE', message })
  sole.close()
  joining(first).close()
})

test('the options are checked', (t) => {
  for (const name of ['shared', 'resize'])
    t.throws(() => newRing({ [name]: 1 }), { message: new RegExp(`^${name} .*got 1$`) })
  const ring = newRing({ shared: true, resize: undefined })
  t.throws(() => joining(ring, { capacity: 2 * SMALL }), { instanceOf: RangeError, message: /resize: true/ })
})

test('overflow is that of the writers who have the file open', (t) => {
  const made = newRing()
  made.close()
  const writers = [joining(made, { overflow: 'reject' }), joining(made), joining(made, { overflow: 'reject' })]
  t.throws(() => joining(made, { overflow: 'overwrite' }), {
    code: 'ERR_RING_IN_USE',
    message: /'reject'.*got 'overwrite'/,
  })
  t.is(writers[1].pushAll(Array(100).fill('x'.repeat(1000))), 64)
  for (const writer of writers) writer.close()
  t.false(joining(made).push('x'.repeat(1000)))
})

test("opening, syncing and closing each put the others' records and releases on the disk", async (t) => {
  const [ring, other] = pair()
  for (const act of [() => other.sync(), () => other.syncSync(), () => joining(ring), () => other.close()]) {
    ring.push('a')
    t.is(ring.synced, ring.next - 1)
    await act()
    t.is(ring.synced, ring.next)
  }
})

test('a long chunk of a writable is stored whole or left out, whoever has used the room', (t) => {
  const [ring, other] = pair({ overflow: 'reject' })
  const stream = ring.writable()
  stream.write('a'.repeat(20_000))
  other.pushAll(['b'.repeat(15_000), 'c'.repeat(15_000)])
  stream.write('d'.repeat(20_000))
  t.deepEqual(
    [texts(ring.path).map((text) => text.slice(0, 3)), ring.dropped, other.dropped],
    [['0:a', '1:a', '2:b', '3:c'], 1, 0],
  )
})

// Elsewhere a thread passes the wake-up on, which takes any number of turns.
when(nativeLinux && isNode).serial('a follower is woken by each writer, before any timer', async (t) => {
  const writers = pair()
  const reader = FileRing.read(writers[0].path)
  for (const [index, writer] of [...writers, ...writers].entries()) {
    let batch
    void reader.receiveMany(1).then((records) => (batch = records))
    await setTimeout(20)
    writer.push('a')
    for (let turn = 0; turn < 5; turn++) await setImmediate()
    t.is(batch?.[0].sequence, index)
  }
  reader.close()
})

test('info counts the live writers, and shows their overflow', async (t) => {
  const made = newRing()
  made.close()
  const writers = [0, 1, 2, 3].map(() => joining(made, { overflow: 'reject' }))
  const info = (...flags) => node([join(root, 'dist/cli.js'), 'info', ...flags, made.path])
  writers[1].close()
  t.like(JSON.parse(await info('--json')), { writers: 3, overflow: 'reject' })
  t.regex(await info(), /^writer +3 live$/m)
  for (const writer of writers) writer.close()
  t.like(JSON.parse(await info('--json')), { writers: 0, overflow: 'reject' })
})

test('locks that come back from the disk hold no one up', (t) => {
  const [ring, other] = pair()
  for (const writer of [ring, other]) writer.close()
  const file = openSync(ring.path, 'r+')
  for (const [at, seat] of [
    [256, 1],
    [320, 2],
  ])
    writeSync(file, Uint32Array.of(2 * seat), 0, 4, 3 * 4096 + at)
  closeSync(file)
  const writers = [joining(ring), joining(ring), joining(ring)]
  for (const writer of writers) writer.push('a')
  writers[2].syncSync()
  t.is(writers[0].synced, 3)
})

// The pushes go past the page that the cut is in, even where pages have 64 KiB.
for (const size of [0, 20_000]) {
  when(isUnix)(`truncating the file to ${size} bytes fails every writer`, (t) => {
    const writers = pair()
    truncateSync(writers[0].path, size)
    for (const writer of writers) {
      t.throws(() => writer.pushAll(Array(500).fill('x'.repeat(100))), { code: 'ERR_RING_IO', message: /truncated/ })
      t.notThrows(() => [countsOf(writer), writer.close()])
    }
  })
}
