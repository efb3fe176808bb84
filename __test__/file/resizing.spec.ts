import test from 'ava'
import { spawnSync } from 'node:child_process'
import {
  chmodSync,
  chownSync,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
} from 'node:fs'
import { dirname, join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { isUnix, when } from '../support/conditions'
import { parseFile } from '../support/file-format'
import { fileOf, MOST, newPath, newRing, recordsOf, SMALL, texts } from '../support/files'
import { numbered } from '../support/peers'
import { nativeLinux, node, root } from '../support/programs'
import { peerArguments, startWriter } from '../support/sharing'
import { seeded } from '../support/storage'

/** Windows cannot replace a file that a reader has open. */
const unix = when(isUnix)
const resized = (path, capacity, options) => FileRing.open(path, { capacity, resize: true, ...options })
const manyRecords = (count) => Array.from({ length: count }, (_, number) => numbered(0, number, MOST))
const sizeOf = (records) => records.reduce((sum, { value }) => sum + 24 + 8 * Math.ceil(value.length / 8), 0)

function inNewFolder(records, options) {
  const folder = newPath()
  mkdirSync(folder)
  renameSync(fileOf(records, options), join(folder, 'ring'))
  return join(folder, 'ring')
}

for (const shared of [false, true]) {
  test(`a ring that has gone round keeps its id, its numbers and the newest records that fit (shared: ${shared})`, (t) => {
    const path = inNewFolder(manyRecords(1000), { capacity: 2 * SMALL })
    const { id } = parseFile(readFileSync(path))
    for (const capacity of [4 * SMALL, SMALL + 1, 3 * SMALL + 5, SMALL]) {
      const expected = recordsOf(path)
      while (sizeOf(expected) > 8 * Math.ceil(capacity / 8)) expected.shift()
      const ring = resized(path, capacity, { shared })
      const next = expected.at(-1).sequence + 1
      t.like(ring, { id, capacity, offset: expected[0].sequence, next, synced: next, used: sizeOf(expected) })
      t.deepEqual([recordsOf(path), parseFile(readFileSync(path)).records], [expected, expected])
      ring.pushAll(manyRecords(700))
      ring.close()
    }
    t.deepEqual(readdirSync(dirname(path)), ['ring'])
  })
}

test('a record that is too long for the new size goes, with all before it', (t) => {
  const path = fileOf(['a', 'x'.repeat(20_000), 'b'], { capacity: 2 * SMALL })
  resized(path, SMALL).close()
  t.deepEqual(texts(path), ['2:b'])
  const ring = resized(fileOf(['x'.repeat(20_000)], { capacity: 2 * SMALL }), SMALL)
  t.like(ring, { offset: 1, next: 1, used: 0 })
})

test("under 'reject' no record is dropped, until another overflow is named", (t) => {
  const path = inNewFolder(manyRecords(300), { capacity: 2 * SMALL, overflow: 'reject' })
  const before = recordsOf(path)
  t.throws(() => resized(path, SMALL), {
    code: 'ERR_RING_FULL',
    message: /65536 has no room for the oldest \d+ .*release/,
  })
  t.deepEqual([recordsOf(path), readdirSync(dirname(path))], [before, ['ring']])
  resized(path, SMALL, { overflow: 'overwrite' }).close()
  t.true(FileRing.open(path).push('x'.repeat(1000)))
})

test('nothing is rewritten for the same capacity, for none, or under other writers', (t) => {
  const ring = newRing({ shared: true })
  const { ino } = statSync(ring.path)
  const other = resized(ring.path, 2 * SMALL, { shared: true })
  t.throws(() => resized(ring.path, 2 * SMALL), { code: 'ERR_RING_IN_USE' })
  for (const writer of [ring, other]) writer.close()
  for (const capacity of [SMALL, undefined]) resized(ring.path, capacity).close()
  t.deepEqual([other.capacity, statSync(ring.path).ino, resized(newPath(), SMALL).next], [SMALL, ino, 0])
})

unix('the mode, the owner and a link stay', (t) => {
  const [path, link] = [fileOf(['a']), newPath()]
  chmodSync(path, 0o664)
  if (process.getuid() === 0) chownSync(path, 1234, 5678)
  symlinkSync(path, link)
  const { mode, uid, gid } = statSync(path)
  resized(link, 2 * SMALL, { mode: 0o600 }).close()
  t.like(statSync(path), { mode, uid, gid })
  t.deepEqual([lstatSync(link).isSymbolicLink(), FileRing.open(path).capacity], [true, 2 * SMALL])
})

unix('followers go on where they were, also through several resizes and past what was dropped', async (t) => {
  const path = fileOf(manyRecords(400), { capacity: 4 * SMALL })
  const [waiting, behind, polling] = [FileRing.read(path), FileRing.read(path), FileRing.read(path)]
  const [seen, numbersOf] = [[], (reader) => Array.from(reader, ({ sequence }) => sequence)]
  const following = (async () => {
    for await (const { sequence } of waiting) if (seen.push(sequence) === 403) return
  })()
  t.is(numbersOf(polling).length, 400)
  await setTimeout(50)
  for (const capacity of [SMALL, 2 * SMALL, 3 * SMALL]) {
    const ring = resized(path, capacity)
    ring.push('new')
    ring.close()
  }
  await following
  const all = Array.from({ length: 403 }, (_, sequence) => sequence)
  t.deepEqual([seen, numbersOf(polling), [...numbersOf(behind), ...numbersOf(behind)]], [all, all.slice(400), all])
})

for (const capacity of [SMALL, 2 * SMALL]) {
  unix(`an older copy that is put back is not followed, at a capacity of ${capacity}`, async (t) => {
    const [ring, copy] = [newRing(), newPath()]
    copyFileSync(ring.path, copy)
    ring.push('a')
    ring.close()
    const restored = resized(copy, capacity)
    restored.pushAll(['x', 'y'])
    restored.close()
    const records = FileRing.read(ring.path)[Symbol.asyncIterator]()
    await records.next()
    renameSync(copy, ring.path)
    await t.throwsAsync(records.next(), { code: 'ERR_RING_NOT_FOUND' })
  })
}

test('cat keeps whole a line that was split before the ring grew', async (t) => {
  const [ring, line] = [newRing(), `${'x'.repeat(20_000)}\n`]
  ring.writable().write(line)
  ring.close()
  const grown = resized(ring.path, 4 * SMALL)
  grown.pushAll(['y'.repeat(20_000), 'z'])
  t.is(await node([join(root, 'dist/cli.js'), 'cat', ring.path]), `${line}${'y'.repeat(20_000)}\nz\n`)
})

test.serial(
  'a resizer that is killed leaves the old ring or the new, and no litter after the next writer',
  async (t) => {
    const [random, path] = [seeded(3), inNewFolder(manyRecords(20_000), { capacity: 2 ** 23 })]
    const before = recordsOf(path)
    for (let round = 1; round <= 12; round++) {
      const writer = startWriter(t, {
        job: 'resize',
        path,
        options: { capacity: 2 ** 23 + round, resize: true, shared: round % 2 === 0 },
      })
      await writer.said
      await setTimeout(random() * 60)
      await writer.kill()
      const after = recordsOf(path)
      t.true(after.length === before.length && after.every(({ value }, index) => value.equals(before[index].value)))
      FileRing.open(path).close()
      t.deepEqual(readdirSync(dirname(path)), ['ring'])
    }
  },
)

const SETUPS = {
  'a full disk': [
    /could not resize .*No space left.*Free some space/,
    'mount -t tmpfs -o size=4m tmpfs "$0" && cp "$1" "$0/ring"',
  ],
  'a bind mount': [
    /could not resize .*busy.*mount its folder/,
    'cp "$1" "$0/ring" && mount --bind "$0/ring" "$0/ring"',
  ],
}

for (const [name, [message, setup]] of Object.entries(SETUPS)) {
  // The mounts exist only in the child's own view of the file system.
  when(nativeLinux && spawnSync('unshare', ['-Urm', 'true']).status === 0)(`${name} leaves the ring as it was`, (t) => {
    const folder = dirname(inNewFolder([]))
    const job = { job: 'burst', path: join(folder, 'ring'), options: { capacity: 2 ** 24, resize: true } }
    const script = `${setup}; "$2" "$3" "$4"; ls "$0"; "$2" "$5" cat "$0/ring"`
    const command = [folder, fileOf(['a', 'b']), process.execPath, ...peerArguments(job), join(root, 'dist/cli.js')]
    const { stdout, stderr } = spawnSync('unshare', ['-Urm', 'sh', '-c', script, ...command], { encoding: 'utf8' })
    t.regex(stderr, message)
    t.regex(stderr, /ERR_RING_IO/)
    t.is(stdout, 'ring\na\nb\n')
  })
}
