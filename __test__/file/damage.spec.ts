// Power cuts and fuzzing are in src/file/tests/, where a disk can be simulated.
import test from 'ava'
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { FileRing } from 'ringlet'
import { AREA_AT, crc, parseFile } from '../support/file-format'
import { fileOf, newPath, overwrite, recordsOf, SMALL, texts } from '../support/files'
import { outcomeOf } from '../support/histories'
import { addon } from '../support/internal'
import { root } from '../support/programs'

const recordAt = (index) => AREA_AT + 32 * index

function pushTo(path, record) {
  const ring = FileRing.open(path)
  ring.push(record)
  ring.close()
  return ring
}

test('the sample of format version 1 opens whole, and takes more', (t) => {
  const path = newPath()
  copyFileSync(join(root, '__test__/file/samples/version-1.ring'), path)
  // 1,000 records were pushed, over two laps, and then those below 700 were released.
  const records = Array.from({ length: 300 }, (_, index) => 700 + index).map((sequence) => ({
    sequence,
    value: Buffer.alloc(sequence % 250, `${sequence}é`),
  }))
  t.is(crc(0, Buffer.from('123456789')), 0xe3069283)
  t.like(parseFile(readFileSync(path)), { capacity: 65_541, rejects: false, next: 1000, synced: 1000, records })
  t.deepEqual(recordsOf(path), records)
  t.like(pushTo(path, 'more'), {
    id: '63aad3cf-33b2-4836-8048-f6dc1fa2914e',
    capacity: 65_541,
    offset: 700,
    next: 1001,
  })
  t.deepEqual(recordsOf(path), [...records, { sequence: 1000, value: Buffer.from('more') }])
})

test('the same sample, resized twice, opens whole and still knows its earlier checksums', (t) => {
  const [original, path] = [join(root, '__test__/file/samples/version-1.ring'), newPath()]
  copyFileSync(original.replace('.ring', '-resized.ring'), path)
  t.deepEqual(recordsOf(path), recordsOf(original))
  const [bytes, cursor] = [readFileSync(original), new (addon().NativeCursor)(path, false)]
  for (const sequence of [700, 999]) {
    // A record's header ends with its number, and starts with its checksum.
    const number = Buffer.from([sequence & 0xff, sequence >> 8, 0, 0, 0, 0, 0])
    t.true(cursor.hadChecksum(sequence, bytes.readUInt32LE(bytes.indexOf(number, AREA_AT) - 17)))
  }
  cursor.close()
})

test('a torn record is left out, and its number is not given out again', (t) => {
  const path = fileOf([...'abc'])
  overwrite(path, recordAt(2) + 24, Buffer.from('?'))
  pushTo(path, 'd')
  t.deepEqual(texts(path), ['0:a', '1:b', '3:d'])
})

test('a huge length costs only its own record', (t) => {
  const path = fileOf([...'abc'])
  overwrite(path, recordAt(1) + 4, Buffer.alloc(4, 0xff))
  const reader = FileRing.read(path)
  t.deepEqual([[...reader].map(({ value }) => `${value}`), reader.missed], [['a', 'c'], 1])
})

test('the floor keeps the numbers of records that are gone', (t) => {
  const path = fileOf([...'abcde'])
  overwrite(path, recordAt(3), Buffer.alloc(64))
  overwrite(path, 12_288, Buffer.alloc(4096))
  pushTo(path, 'f')
  t.deepEqual(texts(path), ['0:a', '1:b', '2:c', '5:f'])
})

test('records inside a record fool nothing', (t) => {
  const path = fileOf([...'abc'])
  pushTo(path, readFileSync(path).subarray(recordAt(0), recordAt(3)))
  overwrite(path, recordAt(3), Buffer.alloc(24))
  pushTo(path, 'e')
  t.deepEqual(texts(path), ['0:a', '1:b', '2:c', '4:e'])
})

test('one copy of the header is enough, and the writer mends the other', (t) => {
  for (const at of [0, AREA_AT + SMALL]) {
    const path = fileOf(['a'])
    const header = readFileSync(path).subarray(0, 64)
    overwrite(path, at, Buffer.alloc(4096))
    t.deepEqual(texts(path), ['0:a'])
    pushTo(path, 'b')
    t.deepEqual(readFileSync(path).subarray(at, at + 64), header)
  }
})

test('what is no ring, is cut short or is of a later version is refused and left untouched', (t) => {
  const [ring, later] = [0, 1].map(() => readFileSync(fileOf(['a'])))
  later.writeUInt32LE(3, 8)
  later.writeUInt32LE(crc(0, later.subarray(0, 60)), 60)
  for (const [bytes, message] of [
    [Buffer.alloc(4096), /is not a ring/],
    [Buffer.from('GET /\n'), /is not a ring/],
    [ring.subarray(0, 30_000), /has 30000 bytes/],
    [later, /version 3.*upgrade ringlet/],
  ]) {
    const path = newPath()
    writeFileSync(path, bytes)
    t.throws(() => FileRing.open(path, { capacity: SMALL }), { code: 'ERR_RING_CORRUPT', message })
    t.throws(() => FileRing.read(path), { code: 'ERR_RING_CORRUPT', message })
    t.deepEqual(readFileSync(path), bytes)
  }
  const folder = newPath()
  mkdirSync(folder)
  t.true(t.throws(() => FileRing.open(folder, { capacity: SMALL })).message.includes(folder))
})

test('a damaged record is a gap in a stream, even the first', async (t) => {
  for (const [index, before] of ['', 'a'].entries()) {
    const path = fileOf([...'abc'])
    overwrite(path, recordAt(index) + 24, Buffer.from('?'))
    const { text, error } = await outcomeOf(FileRing.read(path).readable({ follow: false }))
    t.deepEqual([text, error.code], [before, 'ERR_RING_MISSED'])
    t.regex(error.message, new RegExp(`numbered ${index} of .* damaged`))
  }
})
