import test from 'ava'
import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { FileRing } from 'ringlet'
import { isNode, isUnix, when } from '../support/conditions'
import { parseFile } from '../support/file-format'
import { fileOf, follow, killWriters, newPath, newRing, SMALL, startPeer, texts } from '../support/files'
import { until } from '../support/polling'
import { nativeLinux, node, program, root } from '../support/programs'
import { seeded } from '../support/storage'

const unix = when(isUnix).serial
const works = (command, ...args) => nativeLinux && spawnSync(command, args).status === 0
const peerCommand = (job) => [process.execPath, program('file-peer'), JSON.stringify(job)]
const printedBy = (command, ...args) => JSON.parse(spawnSync(command, args, { timeout: 60_000 }).stdout)

function inNewFolder() {
  const folder = newPath()
  mkdirSync(folder)
  return join(folder, 'ring')
}

test.serial('writers killed at random lose nothing, and followers see each record whole', async (t) => {
  t.true((await killWriters(t, 25, seeded(1))) > 0)
})

test.serial('a reader starts while the writer runs flat out', async (t) => {
  const [path, count] = [fileOf([]), 300_000]
  const peer = startPeer(t, { job: 'write', path, count })
  await peer.said
  const readers = []
  for (let index = 0; index < 5; index++, await setTimeout(10)) {
    const reader = FileRing.read(path)
    readers.push([reader, reader.position, follow(reader)])
  }
  await peer.exited
  for (const [reader, start, following] of readers) {
    await until(() => reader.position >= count, 10)
    reader.close()
    t.is(start + (await following) + reader.missed, count)
  }
})

test.serial('a maker that is killed leaves a whole ring or none, and no litter after the next', async (t) => {
  const random = seeded(2)
  for (let round = 0; round < 16; round++) {
    const path = inNewFolder()
    if (round % 2) writeFileSync(path, '')
    const peer = startPeer(t, { job: 'make', path })
    await peer.said
    await setTimeout(random() * 15)
    peer.kill('SIGKILL')
    await peer.exited
    if (round % 2 === 0 && existsSync(path)) t.true(texts(path).length <= 1)
    FileRing.open(path, { capacity: 2 ** 26 }).close()
    t.deepEqual(readdirSync(dirname(path)), ['ring'])
  }
})

test.serial("a killed process's lock goes with it", async (t) => {
  const path = fileOf([])
  const peer = startPeer(t, { job: 'hold', path })
  await peer.said
  t.throws(() => FileRing.open(path), { code: 'ERR_RING_IN_USE' })
  peer.kill('SIGKILL')
  await peer.exited
  FileRing.open(path).close()
  t.deepEqual(texts(path), ['0:held'])
})

when(isNode).serial("a worker's lock goes when it is terminated", async (t) => {
  const path = fileOf([])
  const code = `const { FileRing } = require(${JSON.stringify(root)})
    const { workerData: path, parentPort } = require('node:worker_threads')
    const ring = FileRing.open(path)
    FileRing.read(path)[Symbol.asyncIterator]().next()
    ring.push('a'), ring.sync(), parentPort.postMessage(0)
    for (;;) ring.push('a')`
  const worker = new Worker(code, { eval: true, workerData: path })
  await once(worker, 'message')
  await worker.terminate()
  const ring = FileRing.open(path)
  t.true(ring.next > 0)
  ring.close()
})

for (const ending of ['return', 'exit', 'throw']) {
  test.serial(`an open ring lets the process end by ${ending}, with all that was written`, async (t) => {
    const path = fileOf([])
    const [code] = await startPeer(t, { job: 'end', path, ending }, { stdio: 'pipe' }).exited
    t.is(code, ending === 'throw' ? 1 : 0)
    t.deepEqual([texts(path), texts(path, { synced: true })[0]], [['0:first', '1:last'], '0:first'])
  })
}

for (const count of [0, 20_000, 81_920]) {
  unix(`truncating the file to ${count} bytes is an error for its writer and its follower`, async (t) => {
    const printed = await node(peerCommand({ job: 'truncate', path: newPath(), count }).slice(1))
    const [writing, following, closing] = JSON.parse(printed)
    for (const failure of [writing, following]) t.regex(failure, /^ERR_RING_IO: .*\.ring: it has been truncated/)
    t.is(closing, 'none')
  })
}

unix('one with no right to write is told so, and can still follow', async (t) => {
  const ring = FileRing.open(inNewFolder(), { capacity: SMALL })
  const folder = dirname(ring.path)
  ring.push('a')
  chmodSync(ring.path, 0o444)
  writeFileSync(`${ring.path}.prepared`, '')
  chmodSync(`${ring.path}.prepared`, 0o666)
  chmodSync(folder, 0o555)
  chmodSync(dirname(folder), 0o755)
  t.teardown(() => chmodSync(folder, 0o755))
  const peer = startPeer(t, { job: 'withoutRights', path: ring.path })
  const { failures, values, prepared } = await peer.said
  t.is(prepared, 'none')
  for (const failure of failures)
    t.regex(failure, /^ERR_RING_IO: could not (open|make) .*ring.*Permission denied.*rights/)
  await setTimeout(100)
  ring.push('end')
  t.deepEqual([values, await peer.exited], [['a'], [0, null]])
  ring.close()
})

// The volume exists only in the child's own view of the file system.
when(works('unshare', '-Urm', 'true')).serial('a disk that is too small is named, and no file is left', (t) => {
  const path = inNewFolder()
  const script = 'mount -t tmpfs -o size=10m tmpfs "$0" && exec "$@"'
  const [failure, left] = printedBy(
    'unshare',
    '-Urm',
    'sh',
    '-c',
    script,
    dirname(path),
    ...peerCommand({ job: 'tooBig', path }),
  )
  t.regex(failure, /^ERR_RING_IO: could not make .*ring: No space left.*Free some space/)
  t.deepEqual(left, [])
})

for (const ending of ['sync', 'syncSync', 'background', 'close']) {
  when(works('strace', '-qo/dev/null', 'true')).serial(`a sync that fails once is final: ${ending}`, (t) => {
    const failOnce = ['-fqo/dev/null', '--inject=fdatasync:error=EIO:when=1']
    const result = printedBy('strace', ...failOnce, ...peerCommand({ job: 'failedSync', path: newPath(), ending }))
    t.regex(result.first, /^ERR_RING_IO: could not sync .*: (Input\/output|I\/O) error \(os error 5\)/)
    for (const failure of result.later) t.regex(failure, ending === 'close' ? /^ERR_RING_CLOSED/ : /^ERR_RING_IO/)
    t.like(result, { synced: 0, closing: 'none' })
  })
}

when(nativeLinux).serial('closed rings and readers hold no descriptor and no thread', async (t) => {
  const held = () => ['fd', 'task'].map((kind) => readdirSync(`/proc/self/${kind}`).length)
  async function use() {
    const ring = newRing()
    const reader = FileRing.read(ring.path)
    const pending = reader[Symbol.asyncIterator]().next()
    ring.push('a')
    await Promise.all([pending, ring.sync()])
    for (const part of [reader, ring]) part.close()
    await setTimeout(5)
  }
  await use()
  const before = held()
  for (let round = 0; round < 20; round++) await use()
  t.true(held().every((count, index) => count <= before[index]))
})

const bytesToDisk = () => Number(/^write_bytes: (\d+)/m.exec(readFileSync('/proc/thread-self/io', 'utf8'))[1])

/** A file system in memory sends nothing at all. */
function countsBytesToDisk() {
  if (!nativeLinux || !existsSync('/proc/thread-self/io')) return false
  const before = bytesToDisk()
  writeFileSync(newPath(), 'x')
  return bytesToDisk() > before
}

when(countsBytesToDisk()).serial('a quiet writer sends little to the disk at each sync', (t) => {
  // One large write lets Linux cache the file in large pages.
  const path = newPath()
  writeFileSync(path, readFileSync(fileOf([], { capacity: 2 ** 24 })))
  const ring = FileRing.open(path, { syncAfter: Infinity })
  const [costs, pushed] = [[], []]
  for (let round = 0; round < 100; round++) {
    const before = bytesToDisk()
    pushed.push(Buffer.alloc(50_000, round))
    ring.push(pushed.at(-1))
    ring.syncSync()
    costs.push(bytesToDisk() - before)
  }
  ring.close()
  t.true(Math.min(...costs.slice(3)) >= 50_000, String(costs))
  t.true(Math.max(...costs.slice(3)) < 400_000, String(costs))
  t.deepEqual(
    parseFile(readFileSync(path)).records.map(({ value }) => value),
    pushed,
  )
})
