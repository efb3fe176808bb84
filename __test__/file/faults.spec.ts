// What the host program, or another, can do to a ring's file and to its process. Real disks are in __test__/disks.
import test from 'ava'
import { appendFileSync, readFileSync, renameSync, rmSync, truncateSync } from 'node:fs'
import { once } from 'node:events'
import { Readable } from 'node:stream'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { isNode, isUnix, when } from '../support/conditions'
import { fileOf, newRing, overwrite, SMALL, texts } from '../support/files'
import { nativeLinux, scenario } from '../support/programs'
import { warningsDuring } from '../support/warnings'

const unix = when(isUnix).serial
const onNode = when(isUnix && isNode).serial
const measured = when(nativeLinux).serial

for (const [how, spoil, message] of [
  ['zeros over all of it', (path) => overwrite(path, 0, Buffer.alloc(SMALL + 20_480)), /written over it.*Keep/],
  ['another ring over it', (path) => overwrite(path, 0, readFileSync(fileOf(['x']))), /written over it/],
  ['more bytes after it', (path) => appendFileSync(path, 'a line\n'), /added to it.*cut it back to 86016 bytes/],
]) {
  test(`a writer whose file gets ${how} fails at the next sync`, (t) => {
    const ring = newRing({ syncAfter: Infinity })
    spoil(ring.path)
    ring.push('a')
    t.throws(() => ring.syncSync(), { code: 'ERR_RING_IO', message })
    t.throws(() => ring.push('b'), { code: 'ERR_RING_IO' })
    t.is(ring.synced, 0)
    ring.close()
  })
}

test('a writer goes on while one copy of the header is left, and a follower ends once neither is', async (t) => {
  const ring = newRing()
  overwrite(ring.path, 0, Buffer.alloc(4096))
  ring.push('a')
  ring.close()
  t.deepEqual(texts(ring.path, { synced: true }), ['0:a'])
  const reader = FileRing.read(ring.path, { from: 'next' })
  overwrite(ring.path, 0, Buffer.alloc(SMALL + 20_480))
  await t.throwsAsync(reader[Symbol.asyncIterator]().next(), { code: 'ERR_RING_NOT_FOUND' })
  reader.close()
})

for (const [how, remove] of Object.entries({ removed: rmSync, replaced: (path) => renameSync(fileOf([]), path) })) {
  for (const by of ['syncSync', 'sync', 'close', 'the background']) {
    unix(`a writer whose file is ${how} gives one warning and goes on, with a sync by ${by}`, async (t) => {
      const [warnings, ring] = [warningsDuring(t), newRing({ syncAfter: by in FileRing.prototype ? Infinity : 1 })]
      remove(ring.path)
      t.true(ring.push('a'))
      if (by in ring) await ring[by]()
      else for (let waits = 0; waits < 1000 && warnings.length === 0; waits++) ring.push(await setTimeout(5, 'b'))
      t.is(warnings.length, 1)
      if (by !== 'close') t.is(ring.push('c'), true)
      ring.close()
      t.deepEqual([warnings.length, ring.synced], [1, ring.next])
      t.regex(warnings[0], /has been removed.*open it again/)
    })
  }
}

unix('close gives the failure of a sync that an aborted send had started', async (t) => {
  const [ring, controller] = [newRing({ overflow: 'reject', syncAfter: Infinity }), new AbortController()]
  ring.pushAll(Array(4).fill(Buffer.alloc(16_000)))
  appendFileSync(ring.path, 'more')
  const sent = ring.send(Buffer.alloc(16_000), { signal: controller.signal })
  controller.abort()
  await t.throwsAsync(sent, { any: true })
  await setTimeout(100)
  t.throws(() => ring.close(), { code: 'ERR_RING_IO' })
})

function brokenStream() {
  const ring = newRing({ syncAfter: Infinity })
  const stream = ring.writable()
  truncateSync(ring.path)
  return [ring, stream]
}

unix(
  "a failed ring's stream warns once and counts its chunks, also under pipe and once the ring is closed",
  async (t) => {
    const [warnings, [ring, stream], source] = [warningsDuring(t), brokenStream(), Readable.from(['a', 'b'])]
    source.pipe(stream, { end: false })
    await once(source, 'end')
    await setImmediate()
    ring.close()
    stream.write('c')
    await setImmediate()
    t.deepEqual([ring.dropped, ring.next, warnings.length, stream.destroyed], [3, 0, 1, false])
    t.regex(warnings[0], /truncated.*dropped/)
  },
)

unix("a listener hears of a ring's failure, even one that is added after the write", async (t) => {
  const warnings = warningsDuring(t)
  for (const listensFirst of [true, false]) {
    const [ring, stream] = brokenStream()
    const early = listensFirst && once(stream, 'error')
    stream.write('a')
    t.is((await (early || once(stream, 'error')))[0].code, 'ERR_RING_IO')
    ring.close()
  }
  t.deepEqual(warnings, [])
})

unix('a service that logs through pino outlives its log', async (t) => {
  t.deepEqual(await scenario('file-faults', 'brokenLog'), { warnings: 1, dropped: 3 })
})

for (const which of ['listenerAdded', 'listenerFirst', 'listenerRemoved', 'listenerInAnotherThread']) {
  onNode(`truncation is an error whatever the host does about SIGBUS: ${which}`, async (t) => {
    t.deepEqual(await scenario('file-faults', which), {
      code: 'ERR_RING_IO',
      heard: which === 'listenerRemoved' ? 0 : 1,
    })
  })
}

measured('a large ring does not count as the memory of its writer, its next writer or its reader', async (t) => {
  const { records, ...growth } = await scenario('file-faults', 'resident', ['--max-semi-space-size=1'])
  t.true(records > 50_000)
  for (const [who, megabytes] of Object.entries(growth)) t.true(megabytes < 64, `${who}: ${megabytes} MiB`)
})

measured('reading a large ring that holds a few records costs little', (t) => {
  const bytesRead = () => Number(/^rchar: (\d+)/m.exec(readFileSync('/proc/thread-self/io', 'utf8'))[1])
  const [path, before] = [fileOf([...'abc'], { capacity: 2 ** 28 }), bytesRead()]
  FileRing.open(path).close()
  t.deepEqual(texts(path), ['0:a', '1:b', '2:c'])
  const cost = bytesRead() - before
  t.true(cost > 4096 && cost < 2 ** 26, `${cost} bytes`)
})
