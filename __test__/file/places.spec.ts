// The files in which consumers' positions are kept: their format, their rights, and what can happen to them.
import test from 'ava'
import { execFileSync } from 'node:child_process'
import * as fs from 'node:fs'
import { FileRing } from 'ringlet'
import { hasTool, isUnix, when } from '../support/conditions'
import { crc } from '../support/file-format'
import { copyOfSample, newPath, overwrite, recordsOf, SMALL, texts } from '../support/files'
import { commit, fill, JOB, newOutbox, placeOf, positionsOf } from '../support/outboxes'
import { nativeLinux, root } from '../support/programs'
import { warningsDuring } from '../support/warnings'

const unix = when(isUnix).serial
const withTool = (name) => when(nativeLinux && hasTool(name)).serial
const BLOCKS = [0, 4096, 8192]

async function committedAt(position) {
  const ring = fill(newOutbox(['mail']))
  await commit(ring, 'mail', 5)
  await commit(ring, 'mail', position)
  return ring
}

/** Gives the last entry of a place the version 2, and returns the file's bytes. */
function makeLater(place) {
  const bytes = fs.readFileSync(place)
  const entry = bytes.subarray(BLOCKS[2])
  entry.writeUInt32LE(2, 8)
  entry.writeUInt32LE(crc(0, entry.subarray(0, 60)), 60)
  fs.writeFileSync(place, bytes)
  return bytes
}

test.serial('the sample of version 1 opens, and goes on', async (t) => {
  const path = copyOfSample('consumers-1')
  const ring = FileRing.open(path)
  t.deepEqual(ring.consumers(), [
    { name: 'audit', position: 0, lag: 3 },
    { name: 'mail', position: 2, lag: 1 },
  ])
  t.deepEqual(texts(path, { consumer: 'mail' }), ['2:third'])
  await commit(ring, 'audit', 3)
  t.is(fill(ring).offset, 2)
  ring.close()
})

test.serial(
  'a place has the bytes that docs/internals/file-format.md gives, and a later version is left alone',
  async (t) => {
    const ring = await committedAt(9)
    const bytes = fs.readFileSync(placeOf(ring, 'mail'))
    const entries = BLOCKS.map((at) => bytes.subarray(at, at + 64))
    for (const entry of entries) {
      t.is(entry.toString('latin1', 0, 12), 'RINGPLC\0\x01\0\0\0')
      t.is(entry.toString('hex', 16, 32), ring.id.replaceAll('-', ''))
      t.is(entry.readUInt32LE(60), crc(0, entry.subarray(0, 60)))
    }
    const numbers = entries.map((entry) => [12, 32, 40, 48].map((at) => entry.readUInt32LE(at)).join())
    t.deepEqual([bytes.length, ...numbers], [12_288, '0,4,9,5', '1,2,5,0', '3,5,9,9'])

    const later = makeLater(placeOf(ring, 'mail'))
    t.throws(() => recordsOf(ring.path, { consumer: 'mail' }), {
      code: 'ERR_RING_CORRUPT',
      message: /version 2.*upgrade/,
    })
    t.false(ring.push(JOB))
    ring.close()
    t.deepEqual(fs.readFileSync(placeOf(ring, 'mail')), later)
  },
)

test.serial("a place that cannot be understood does not keep another consumer's reader out", async (t) => {
  const ring = fill(newOutbox(['mail', 'audit']))
  await commit(ring, 'mail', 9)
  makeLater(placeOf(ring, 'audit'))
  t.is(recordsOf(ring.path, { consumer: 'mail' })[0].sequence, 9)
  t.false(ring.push(JOB))
  ring.close()
})

for (const at of BLOCKS) {
  test.serial(`damage to the block at ${at} alone costs nothing`, async (t) => {
    const [warnings, ring] = [warningsDuring(t), await committedAt(9)]
    overwrite(placeOf(ring, 'mail'), at + 40, Buffer.of(33))
    t.deepEqual([fill(ring).offset, recordsOf(ring.path, { consumer: 'mail' })[0].sequence, warnings], [9, 9, []])
    ring.close()
  })
}

for (const [how, spoil] of Object.entries({
  emptied: (path) => fs.truncateSync(path),
  cut: (path) => fs.truncateSync(path, 5000),
  'written over': (path) => fs.writeFileSync(path, Buffer.alloc(20_000, 'noise')),
})) {
  test.serial(`a place that is ${how} holds all back, and its reader starts again with one warning`, async (t) => {
    const [warnings, before] = [warningsDuring(t), await committedAt(30)]
    before.release(3)
    before.pushAll([JOB, JOB, JOB])
    before.close()
    spoil(placeOf(before, 'mail'))
    const ring = FileRing.open(before.path, { consumers: ['mail'] })
    t.deepEqual([ring.push(JOB), ring.consumers()], [false, [{ name: 'mail', position: 3, lag: 64 }]])
    t.is(recordsOf(ring.path, { consumer: 'mail' }).length, 64)
    await commit(ring, 'mail', 20)
    t.deepEqual([fill(ring).offset, warnings.length], [20, 1])
    t.regex(warnings[0], /mail was damaged.*number 3/)
    ring.close()
  })
}

test.serial("an earlier ring's place is ignored, and starts afresh if it is named", async (t) => {
  const [warnings, old] = [warningsDuring(t), fill(newOutbox(['mail', 'other']))]
  await commit(old, 'mail', 50)
  old.close()
  fs.rmSync(old.path)
  const ring = fill(FileRing.open(old.path, { capacity: SMALL, overflow: 'reject', consumers: ['mail'] }))
  t.deepEqual(ring.consumers(), [{ name: 'mail', position: 0, lag: 64 }])
  t.throws(() => recordsOf(ring.path, { consumer: 'other' }), { code: 'ERR_RING_NOT_FOUND' })
  await commit(ring, 'mail', 4)
  t.deepEqual([fill(ring).offset, ring.removeConsumer('other'), warnings], [4, false, []])
  ring.close()
})

test.serial('after the ring is restored from a copy, a consumer that was further on skips no new job', async (t) => {
  const [warnings, made, copy] = [warningsDuring(t), newOutbox(['mail']), newPath()]
  made.push('in the copy')
  made.close()
  fs.copyFileSync(made.path, copy)
  fill(FileRing.open(made.path)).close()
  await commit(made, 'mail', 30)
  fs.copyFileSync(copy, made.path)
  const ring = fill(FileRing.open(made.path))
  t.deepEqual([recordsOf(ring.path, { consumer: 'mail' }).length, warnings.length], [ring.next, 1])
  ring.close()
})

test.serial('where the folder cannot be made the error says so, and the ring opens without consumers', (t) => {
  const path = newPath()
  fs.writeFileSync(`${path}.consumers`, 'in the way')
  const open = (consumers) => FileRing.open(path, { capacity: SMALL, consumers })
  t.throws(() => open(['mail']), { code: 'ERR_RING_IO', message: /could not make.*\.consumers.*bind mount/ })
  const ring = open([])
  t.deepEqual(ring.consumers(), [])
  ring.close()
})

unix("places take the ring's rights, are beside the file that a link leads to, and are never links", (t) => {
  const [made, link, other] = [newOutbox([], { mode: 0o664 }), newPath(), newPath()]
  made.close()
  if (process.getuid() === 0) fs.chownSync(made.path, 1234, 4321)
  fs.symlinkSync(made.path, link)
  const ring = FileRing.open(link, { consumers: ['mail'] })
  const { uid, gid } = fs.statSync(made.path)
  t.like(fs.statSync(placeOf(made, 'mail')), { uid, gid, mode: 0o100664 })
  t.like(fs.statSync(`${made.path}.consumers`), { uid, gid, mode: 0o40775 })
  fs.writeFileSync(other, 'not ours')
  fs.symlinkSync(other, placeOf(made, 'linked'))
  t.throws(() => recordsOf(link, { consumer: 'linked' }), { code: 'ERR_RING_NOT_FOUND' })
  t.is(fs.readFileSync(other, 'utf8'), 'not ours')
  ring.close()
})

withTool('setfacl')("places take the ring's access list", (t) => {
  const made = newOutbox([])
  made.close()
  execFileSync('setfacl', ['-m', 'u:1234:rw', made.path])
  FileRing.open(made.path, { consumers: ['mail'] }).close()
  const listOf = (path) => String(execFileSync('getfacl', ['-cnp', path]))
  t.is(listOf(placeOf(made, 'mail')), listOf(made.path))
  t.is(listOf(`${made.path}.consumers`), listOf(made.path).replaceAll('rw-', 'rwx'))
})

for (const call of ['pwrite64', 'fdatasync']) {
  withTool('strace')(`a full disk at a commit's ${call} is an error, and the last commit stands`, async (t) => {
    const ring = await committedAt(9)
    const program = `const reader = require('ringlet').FileRing.read(process.argv[1], { consumer: 'mail' })
      reader.commit(20).catch((error) => (console.log(error.code, error.message), reader.close()))`
    const fault = ['-f', '-o', '/dev/null', '-P', placeOf(ring, 'mail'), '-e', `inject=${call}:error=ENOSPC`]
    const output = execFileSync('strace', [...fault, process.execPath, '-e', program, ring.path], { cwd: root })
    t.regex(String(output), /^ERR_RING_IO .*mail: No space left.*Free some space.*the last commit stands/)
    t.deepEqual([positionsOf(ring), fill(ring).offset], [[9], 9])
    ring.close()
  })
}
