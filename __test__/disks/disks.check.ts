// A FileRing on real file systems that fail. These need root, so `npm run verify -- disks` runs them, and not ava.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { FileRing } from 'ringlet'
import { fill, newDisk, run } from '../support/disks'
import { AREA_AT } from '../support/file-format'
import { newPath, overwrite, recordsOf, texts } from '../support/files'
import { placeOf } from '../support/outboxes'
import { root } from '../support/programs'

/** With its header a record takes 1,024 bytes, so each block has four. */
const recordOf = (number) => Buffer.alloc(1000, `record ${number};`)
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i)

function pushTo(ring, end) {
  while (ring.next < end) assert.ok(ring.push(recordOf(ring.next)))
  return ring
}

function numbersIn(path) {
  return recordsOf(path).map(({ sequence, value }) => (assert.ok(value.equals(recordOf(sequence))), sequence))
}

/** Takes the store's room away from under the records' part of a new file, so that the disk fails its writes alone. */
function failWrites({ image, store, path }) {
  const extents = run('filefrag', '-v', '-b4096', path).matchAll(/^ *\d+: +(\d+)\.\. *(\d+): +(\d+)\.\..*unwritten/gm)
  for (const [from, to, place] of Array.from(extents, (match) => match.slice(1).map(Number))) {
    const skipped = Math.max(AREA_AT / 4096 - from, 0)
    if (from + skipped <= to)
      run('fallocate', '-p', '-o', 4096 * (place + skipped), '-l', 4096 * (to + 1 - from - skipped), image)
  }
  return fill(store)
}

/** A loop device may report a write that failed half way as a success. So many take several, and the later ones fail whole. */
const MANY = 12_000

for (const reopenedTooSoon of [false, true]) {
  test(`ext4: what a failed sync left in the cache is on the disk once it counts as synced (too soon: ${reopenedTooSoon})`, (t) => {
    const disk = newDisk(t, 'ext4')
    let ring = FileRing.open(disk.path, { capacity: 2 ** 24, syncAfter: Infinity })
    const free = failWrites(disk)
    assert.throws(() => pushTo(ring, MANY).syncSync(), { code: 'ERR_RING_IO', message: /open it again/ })
    assert.equal(ring.synced, 0)
    ring.close()
    if (reopenedTooSoon) assert.throws(() => FileRing.open(disk.path), { code: 'ERR_RING_IO' })
    free()
    ring = pushTo(FileRing.open(disk.path), MANY + 1)
    ring.close()
    assert.equal(ring.synced, MANY + 1)
    disk.remount()
    assert.deepEqual(numbersIn(disk.path), range(0, MANY + 1))
  })
}

/** So many end at 4 MiB of the file, where a page of the cache does too. The first write after them then fails whole. */
const TO_A_PAGE = 4080

// On Linux 6.18, writing such records again through the cache passes, and leaves them to read as zeros.
for (const shared of [false, true]) {
  test(`ext4: records whose first write to reserved space has failed are there after a mount (shared: ${shared})`, (t) => {
    const disk = newDisk(t, 'ext4')
    const failed = FileRing.open(disk.path, { capacity: 2 ** 24, syncAfter: Infinity, shared })
    pushTo(failed, TO_A_PAGE).syncSync()
    const free = failWrites(disk)
    assert.throws(() => pushTo(failed, TO_A_PAGE + 250).syncSync(), { code: 'ERR_RING_IO' })
    // A shared writer that has failed may keep the pages mapped.
    if (!shared) failed.close()
    assert.throws(() => FileRing.open(disk.path, { shared }), { code: 'ERR_RING_IO' })
    free()
    const ring = pushTo(FileRing.open(disk.path, { shared }), TO_A_PAGE + 1000)
    for (const writer of [ring, failed]) writer.close()
    disk.remount()
    assert.deepEqual(numbersIn(disk.path), range(0, TO_A_PAGE + 1000))
  })
}

/** Changes a byte of every copy of `bytes` on the device, behind the file system's back. */
function spoil({ image }, bytes) {
  const all = readFileSync(image)
  assert.ok(all.includes(bytes))
  for (let at = -1; (at = all.indexOf(bytes, at + 1)) >= 0;) overwrite(image, at, Buffer.of(all[at] ^ 1))
}

function fullRing(t) {
  const disk = newDisk(t, 'btrfs')
  pushTo(FileRing.open(disk.path, { capacity: 2 ** 22 }), 4096).close()
  return disk
}

const withoutBlockOf = (number) => range(0, 4096).filter((other) => other >> 2 !== number >> 2)

for (const number of [0, 2001, 4095]) {
  test(`Btrfs: a bad block under record ${number} costs only its four records, and a writer goes round it`, (t) => {
    const disk = fullRing(t)
    disk.remount(() => spoil(disk, recordOf(number)))
    assert.throws(() => readFileSync(disk.path), { code: 'EIO' })
    assert.deepEqual(numbersIn(disk.path), withoutBlockOf(number))
    const info = spawnSync(process.execPath, [join(root, 'dist/cli.js'), 'info', '--json', disk.path])
    assert.deepEqual([info.status, JSON.parse(info.stdout).damagedRecords], [1, 4])

    const ring = FileRing.open(disk.path)
    assert.deepEqual([ring.next, numbersIn(disk.path)], [4096, withoutBlockOf(number)])
    pushTo(ring, 9000).close()
    disk.remount()
    assert.deepEqual(numbersIn(disk.path), range(9000 - 4096, 9000))
  })
}

for (const number of [3, 700, 1500, 2222, 3001, 3900]) {
  test(`Btrfs: a ring opens with a bad block under record ${number}, where records do not line up with blocks`, (t) => {
    const disk = newDisk(t, 'btrfs')
    const oddRecordOf = (sequence) => Buffer.alloc(500, `record ${sequence};`)
    const made = FileRing.open(disk.path, { capacity: 2 ** 21 })
    made.pushAll(range(0, 3950).map(oddRecordOf))
    made.close()
    disk.remount(() => spoil(disk, Buffer.from(`record ${number};`)))
    assert.throws(() => readFileSync(disk.path), { code: 'EIO' })

    const ring = FileRing.open(disk.path)
    assert.equal(ring.next, 3950)
    assert.ok(recordsOf(disk.path).length >= 3950 - 20)
    ring.pushAll(range(3950, 7900).map(oddRecordOf))
    ring.close()
    disk.remount()
    const values = recordsOf(disk.path).map(({ value }) => value)
    assert.deepEqual(values, range(ring.offset, 7900).map(oddRecordOf))
  })
}

test('Btrfs: a bad block under one copy of the header costs no record', (t) => {
  const disk = fullRing(t)
  const header = readFileSync(disk.path).subarray(0, 64)
  disk.remount(() => {
    const all = readFileSync(disk.image)
    overwrite(disk.image, all.indexOf(header), Buffer.from('?'))
  })
  assert.throws(() => readFileSync(disk.path), { code: 'EIO' })
  assert.deepEqual(numbersIn(disk.path), range(0, 4096))
  FileRing.open(disk.path).close()
  disk.remount()
  const mended = readFileSync(disk.path)
  assert.deepEqual([mended.subarray(0, 64), mended.subarray(-4096, -4032)], [header, header])
})

test('Btrfs: a block that goes bad under a running writer costs none of its later records', (t) => {
  const disk = fullRing(t)
  const ring = FileRing.open(disk.path, { syncAfter: Infinity })
  spoil(disk, recordOf(3000))
  run('dd', `if=${disk.path}`, 'iflag=nocache', 'count=0')
  assert.deepEqual(numbersIn(disk.path), withoutBlockOf(3000))
  pushTo(ring, 8000).close()
  disk.remount()
  assert.deepEqual(numbersIn(disk.path), range(8000 - 4096, 8000))
})

test('Btrfs: a commit on a full disk is an error, the last one stands, and the next works once there is room', async (t) => {
  const disk = newDisk(t, 'btrfs')
  const ring = pushTo(FileRing.open(disk.path, { capacity: 2 ** 20, consumers: ['mail'] }), 30)
  ring.close()
  const reader = FileRing.read(disk.path, { consumer: 'mail' })
  const start = () =>
    JSON.parse(run(process.execPath, join(root, 'dist/cli.js'), 'info', disk.path, '--json')).consumers[0]
  await reader.commit(10)
  run('cp', '--reflink=always', placeOf(ring, 'mail'), `${disk.path}.copy`)
  const free = fill(disk.folder)
  await assert.rejects(reader.commit(20), { code: 'ERR_RING_IO', message: /Free some space/ })
  assert.equal(start().position, 10)
  free()
  await reader.commit(25)
  reader.close()
  disk.remount()
  assert.equal(start().position, 25)
})

test('Btrfs: a full disk is an error, and all that was synced is there once it has room', (t) => {
  const disk = fullRing(t)
  const ring = FileRing.open(disk.path, { syncAfter: Infinity })
  // A snapshot keeps the old blocks, so every write needs a new one.
  run('cp', '--reflink=always', disk.path, `${disk.path}.copy`)
  const free = fill(disk.folder)
  assert.throws(() => pushTo(ring, 8000).syncSync(), { code: 'ERR_RING_IO', message: /space/ })
  const { next } = ring
  ring.close()
  free()
  const reopened = FileRing.open(disk.path)
  assert.ok(reopened.next >= next)
  pushTo(reopened, reopened.next + 10).close()
  disk.remount()
  assert.deepEqual(numbersIn(disk.path), range(reopened.offset, reopened.synced))
})

for (const kind of ['ext4', 'btrfs']) {
  test(`${kind}: a ring is made in an empty file that is a bind mount, after a try that had no room`, (t) => {
    const [disk, mounted] = [newDisk(t, kind), newPath()]
    for (const path of [disk.path, mounted]) writeFileSync(path, '', { mode: 0o640 })
    run('mount', '--bind', disk.path, mounted)
    t.after(() => spawnSync('umount', ['--lazy', mounted]))
    assert.throws(() => FileRing.open(mounted, { capacity: 2 ** 30 }), { code: 'ERR_RING_IO', message: /Free some/ })
    pushTo(FileRing.open(mounted, { capacity: 2 ** 20 }), 3).close()
    run('umount', mounted)
    disk.remount()
    assert.deepEqual([numbersIn(disk.path), statSync(disk.path).mode & 0o777], [[0, 1, 2], 0o640])
  })

  test(`${kind}: a reader skips what was never written, and still finds records that no mark covers`, (t) => {
    const disk = newDisk(t, kind)
    const ring = FileRing.open(disk.path, { capacity: 2 ** 26 })
    ring.pushAll([...'abc'])
    ring.close()
    overwrite(disk.path, 4096, Buffer.alloc(AREA_AT - 4096))
    disk.remount()
    const bytesRead = () => Number(/^rchar: (\d+)/m.exec(readFileSync('/proc/thread-self/io', 'utf8'))[1])
    const before = bytesRead()
    assert.deepEqual(texts(disk.path), ['0:a', '1:b', '2:c'])
    assert.ok(bytesRead() - before < 2 ** 24)
  })
}
