// What has gone wrong for operators: counts, resizes, losses and messages that misled.
import test from 'ava'
import { execFileSync, spawnSync } from 'node:child_process'
import { chmodSync, mkdirSync, readFileSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { FileRing } from 'ringlet'
import { isUnix, when } from '../support/conditions'
import { AREA_AT } from '../support/file-format'
import { fileOf, newPath, newRing, overwrite, recordsOf, SMALL } from '../support/files'
import { until } from '../support/polling'
import { nativeLinux, node, root, scenario } from '../support/programs'
import { peerArguments, startWriter } from '../support/sharing'

const command = (...args) => spawnSync(process.execPath, [join(root, 'dist/cli.js'), ...args], { encoding: 'utf8' })
const filled = (count, size) => Array.from({ length: count }, () => Buffer.alloc(size, 1))
const numbersOf = (records) => Array.from(records, ({ sequence }) => sequence)
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i)

async function warningsOf(work) {
  const warnings = []
  const hear = ({ message }) => warnings.push(message)
  process.on('warning', hear)
  work()
  await setImmediate()
  process.off('warning', hear)
  return warnings
}

test.serial('used is never above the capacity', (t) => {
  for (const shared of [false, true]) {
    const ring = newRing({ overflow: 'reject', shared })
    ring.pushAll(filled(4, 12_500))
    ring.release(4)
    t.is(ring.pushAll(filled(4, 16_000)), 4)
    t.deepEqual([ring.used, JSON.parse(command('info', '--json', ring.path).stdout).used], [4 * 16_024, 4 * 16_024])
    ring.close()
  }
  const odd = newRing({ capacity: SMALL + 1 })
  odd.pushAll([...filled(4, 16_352), Buffer.alloc(16)])
  t.deepEqual([odd.offset, odd.used], [0, SMALL + 1])
  odd.close()
})

when(isUnix).serial('a reader reads to the end through resizes that left it behind', (t) => {
  const path = fileOf(filled(200, 1000), { capacity: 4 * SMALL })
  const reader = FileRing.read(path)
  const ring = FileRing.open(path, { capacity: SMALL, resize: true })
  ring.pushAll(filled(10, 1))
  t.is(reader.next, 210)
  ring.close()
  const again = FileRing.open(path, { capacity: SMALL + 8, resize: true })
  again.push('last')
  t.deepEqual([numbersOf(reader), reader.next, reader.missed], [range(0, 211), 211, 0])
  for (const open of [again, reader]) open.close()
})

test.serial('the position of a reader of synced records is never past them', (t) => {
  const ring = newRing({ syncAfter: Infinity })
  ring.push('synced')
  ring.syncSync()
  const readers = [FileRing.read(ring.path, { synced: true })]
  ring.pushAll(filled(2000, 100))
  for (const options of [{}, { last: 5 }, { last: Infinity }])
    readers.push(FileRing.read(ring.path, { synced: true, ...options }))
  for (const reader of readers) t.deepEqual([numbersOf(reader), reader.position], [[], 1])
  ring.close()
  t.deepEqual([numbersOf(readers[1]), readers[1].missed], [range(ring.offset, 2001), ring.offset - 1])
  for (const reader of readers) reader.close()
})

test.serial('an idle writer syncs what a killed one has left', async (t) => {
  const ring = newRing({ shared: true, syncAfter: 50 })
  const { said, kill } = startWriter(t, { job: 'hold', path: ring.path })
  await said
  await kill()
  await until(() => ring.synced === 1, 10)
  t.is(String(recordsOf(ring.path, { synced: true })[0].value), 'held')
  ring.close()
})

for (const options of [{}, { shared: true }, { capacity: 2 * SMALL, resize: true }]) {
  test.serial(`open warns once of the records that damage has cost: ${JSON.stringify(options)}`, async (t) => {
    const path = fileOf(filled(10, 40), { overflow: 'reject' })
    t.deepEqual(await warningsOf(() => FileRing.open(path).close()), [])
    for (const number of [0, 4, 5, 9]) overwrite(path, AREA_AT + 64 * number + 30, Buffer.of(7))
    const warnings = await warningsOf(() => FileRing.open(path, options).close())
    t.true(warnings.length === 1 && warnings[0].includes(path))
    t.regex(warnings[0], /lost 4 of its records: 0, 4 to 5, 9\./)
  })
}

test.serial('cat --last prints no more than that beside a busy writer', async (t) => {
  const path = fileOf(filled(20, 1), { capacity: 2 ** 24 })
  const code = `const ring = require('ringlet').FileRing.open(${JSON.stringify(path)}); for (let i = 0; i < 1e9; i++) ring.push('line')`
  const writer = new Worker(code.replace("'ringlet'", JSON.stringify(root)), { eval: true })
  t.teardown(() => writer.terminate())
  await until(() => recordsOf(path, { from: 20, synced: true }).length > 0)
  for (let round = 0; round < 3; round++) t.true(command('cat', '--last', '10', path).stdout.length <= 50)
})

test.serial('a record has the checksum of what was stored, while another thread changes its bytes', async (t) => {
  const [ring, bytes] = [newRing({ capacity: 2 ** 25 }), new Uint8Array(new SharedArrayBuffer(10_003))]
  const code = `for (let i = 1; i < 1e9; i++) require('node:worker_threads').workerData.fill(i)`
  const scribbler = new Worker(code, { eval: true, workerData: bytes })
  t.teardown(() => scribbler.terminate())
  await until(() => bytes[0] > 0)
  for (let round = 0; round < 1500; round++) ring.pushAll([bytes, bytes.subarray(1, 500)])
  ring.close()
  t.is(recordsOf(ring.path).length, 3000)
})

test.serial('two shared openers that want different sizes each resize once at most', async (t) => {
  const path = fileOf(filled(8000, 1000), { capacity: 2 ** 23 })
  const job = { job: 'burst', path, count: 0, startAt: Date.now() + 1000 }
  const sizes = [2 ** 24, 2 ** 24 + 8, 2 ** 24 + 16]
  await Promise.all(sizes.map((capacity) => node(peerArguments({ ...job, options: { capacity, resize: true } }))))
  const resizes = readFileSync(path).readUInt32LE(72)
  t.true(resizes >= 1 && resizes <= sizes.length, `${resizes} resizes`)
})

const aclOf = (path) =>
  execFileSync('getfacl', ['--omit-header', '--numeric', '--absolute-names', path], { encoding: 'utf8' })
const hasAcls = nativeLinux && spawnSync('setfacl', ['-m', 'u:12345:r', fileOf([])]).status === 0

when(hasAcls).serial("a resize keeps the file's access list, and takes on none from its folder", (t) => {
  const folder = newPath()
  mkdirSync(folder)
  const [listed, plain] = ['listed', 'plain'].map((name) => join(folder, name))
  for (const path of [listed, plain]) FileRing.open(path, { capacity: SMALL, mode: 0o640 }).close()
  execFileSync('setfacl', ['-m', 'u:12345:r,g::-', listed])
  execFileSync('setfacl', ['-d', '-m', 'u:23456:rw', folder])
  for (const path of [listed, plain]) {
    const before = aclOf(path)
    FileRing.open(path, { capacity: 2 * SMALL, resize: true }).close()
    t.is(aclOf(path), before)
  }
})

when(hasAcls && process.getuid() === 0).serial(
  "no one gains a right where a resize cannot keep the file's group",
  async (t) => {
    const folder = newPath()
    mkdirSync(folder)
    for (const path of [dirname(folder), folder]) chmodSync(path, 0o777)
    for (const [name, acl, mode] of [
      ['plain', 'o::r', 0o644],
      ['listed', 'u:12345:-,o::r', 0o600],
    ]) {
      const path = join(folder, name)
      FileRing.open(path, { capacity: SMALL, mode: 0o660 }).close()
      execFileSync('chown', ['54321:0', path])
      execFileSync('setfacl', ['-m', acl, path])
      const becomeOther = 'new MessageRing(8); process.setgroups([]); process.setgid(54321); process.setuid(54321)'
      const resize = `FileRing.open(${JSON.stringify(path)}, { capacity: ${2 * SMALL}, resize: true }).close()`
      await node(['-e', `const { FileRing, MessageRing } = require('ringlet'); ${becomeOther}; ${resize}`], {
        cwd: root,
      })
      t.deepEqual([statSync(path).gid, statSync(path).mode & 0o777], [54_321, mode])
    }
  },
)

when(nativeLinux).serial('a closed writer leaves the collector about as much as a reader does', async (t) => {
  const { writers, readers } = await scenario('file-memory', 'closed')
  t.true(writers < readers + 1500, `${writers} bytes beside ${readers}`)
})

when(nativeLinux && spawnSync('strace', ['-qo/dev/null', 'true']).status === 0).serial(
  'joining many shared writers takes no more calls than joining a few',
  (t) => {
    const callsOf = (count) => {
      const [path, trace] = [fileOf([]), newPath()]
      const code = `for (let i = 0; i < ${count}; i++) require('ringlet').FileRing.open(${JSON.stringify(path)}, { shared: true, syncAfter: Infinity })`
      execFileSync('strace', ['-qo', trace, '-e', 'trace=fcntl', process.execPath, '-e', code], { cwd: root })
      return readFileSync(trace, 'utf8').match(/F_OFD/g).length / count
    }
    t.true(callsOf(300) < 1.5 * callsOf(40))
  },
)

test.serial('info counts every shared writer, wherever their slots are', (t) => {
  const path = fileOf([])
  const rings = Array.from({ length: 40 }, () => FileRing.open(path, { shared: true, syncAfter: Infinity }))
  for (const ring of rings.splice(10, 13)) ring.close()
  t.is(JSON.parse(command('info', '--json', path).stdout).writers, 27)
  for (const ring of rings) ring.close()
})

test.serial('each message names its cause', (t) => {
  const [absent, homeless] = [newPath(), join(newPath(), 'ring')]
  t.throws(() => FileRing.open(absent), { code: 'ERR_RING_NOT_FOUND', message: /no ring at .* pass a capacity/ })
  for (const call of [
    () => FileRing.open(homeless),
    () => FileRing.open(homeless, { capacity: SMALL }),
    () => FileRing.read(homeless),
  ]) {
    t.throws(call, { code: 'ERR_RING_NOT_FOUND', message: /the folder of .* does not exist/ })
  }

  const path = fileOf(['1', '{'])
  const error = t.throws(() => recordsOf(path, { codec: 'json' }), { code: 'ERR_RING_ENCODING' })
  t.true(error.message.startsWith(`record 1 of ${path} could not be decoded`) && error.cause instanceof SyntaxError)

  for (const [overflow, cause] of [
    ['reject', 'they were released'],
    ['overwrite', 'they were overwritten or released'],
  ]) {
    const ring = newRing({ overflow })
    ring.pushAll(filled(5, 40))
    ring.release(2)
    // On macOS a sync reads the records that it covers, and would fail on this one.
    ring.syncSync()
    overwrite(ring.path, AREA_AT + 64 * 2 + 30, Buffer.of(7))
    const expected = `ringlet: records 0 to 1 are missing: ${cause}\nringlet: record 2 is missing: it is damaged\n`
    t.is(command('cat', '--from', '0', ring.path).stderr, expected)
    ring.close()
  }

  t.regex(command('cat', path, '--tail').stderr, /^ringlet: Unknown option '--tail'\n/)
  t.regex(command('cat', path, '--last').stderr, /^ringlet: Option '-n, --last <value>' argument missing\n/)
  t.regex(command('cat', path, '--json=yes').stderr, /^ringlet: Option '--json' does not take an argument\n/)
})
