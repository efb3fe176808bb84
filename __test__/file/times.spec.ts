import test from 'ava'
import { copyFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { isUnix, when } from '../support/conditions'
import { AREA_AT, parseFile } from '../support/file-format'
import { fileOf, fileWithTimes, newPath, newRing, overwrite, recordsOf, SMALL, texts } from '../support/files'
import { root } from '../support/programs'
import { seeded } from '../support/storage'

test('each push has the time of the clock, lap after lap, as the format says', (t) => {
  for (const shared of [false, true]) {
    const [ring, random, pushed] = [newRing({ times: true, shared }), seeded(1), []]
    for (let sequence = 0; sequence < 400; sequence++) {
      const length = sequence % 50 ? Math.floor(random() ** 4 * 2000) : ring.maxRecordSize
      const [value, before] = [Buffer.alloc(length, `${sequence};`), Date.now()]
      t.true(sequence % 2 ? ring.push(value) : ring.pushAll([value]) === 1)
      pushed.push({ value, before, after: Date.now() })
    }
    ring.close()
    const [records, parsed] = [recordsOf(ring.path), parseFile(readFileSync(ring.path))]
    t.deepEqual([ring.times, ring.maxRecordSize, parsed.version], [true, SMALL / 4, 2])
    t.true(ring.offset > 200 && records.length === 400 - ring.offset)
    t.deepEqual(records, parsed.records)
    for (const { sequence, value, time } of records) {
      const { before, after } = pushed[sequence]
      t.true(value.equals(pushed[sequence].value) && before <= time && time <= after)
    }
  }
})

test('a file keeps its own setting, also through a resize', (t) => {
  for (const times of [false, true]) {
    const path = fileOf(['a', Buffer.alloc(SMALL / 4)], { times, capacity: 2 * SMALL })
    const before = recordsOf(path)
    const ring = FileRing.open(path, { times: !times, capacity: SMALL, resize: true })
    ring.close()
    t.deepEqual([ring.times, 'time' in before[0], recordsOf(path)], [times, times, before])
    t.is(parseFile(readFileSync(path)).version, times ? 2 : 1)
  }
})

test('the sample of format version 2 opens whole, and takes more', (t) => {
  const path = newPath()
  copyFileSync(join(root, '__test__/file/samples/version-2.ring'), path)
  // 1,000 records were pushed, over two laps, and then those below 700 were released.
  const records = recordsOf(path)
  t.deepEqual(records, parseFile(readFileSync(path)).records)
  t.is(records.length, 300)
  for (const [index, { sequence, value, time }] of records.entries()) {
    t.deepEqual([sequence, value], [700 + index, Buffer.alloc(sequence % 250, `${sequence}é`)])
    t.regex(new Date(time).toISOString(), /^2026-12-25T00:/)
  }
  const ring = FileRing.open(path)
  ring.push('more')
  ring.close()
  t.deepEqual([recordsOf(path).slice(0, -1), texts(path, { last: 1 })], [records, ['1000:more']])
})

test('each record is judged by its own time, as a filter over an array does', async (t) => {
  const random = seeded(2)
  const below = (limit) => Math.floor(random() * limit)
  // The clock steps back and forth, in runs of every length.
  let clock = 0
  const times = Array.from({ length: 3000 }, () => (clock = random() < 0.1 ? below(100) : clock))
  const values = times.map((_, sequence) => Buffer.alloc(sequence % 700 ? below(60) : 40_000, sequence))
  const path = fileWithTimes(values, times, { capacity: 2 ** 20 })
  const all = times.map((time, sequence) => ({ sequence, value: values[sequence], time }))
  for (let round = 0; round < 30; round++) {
    const [since, until, from] = [below(200) / 2 - 5, below(260) / 2, below(1000)]
    const wanted = all.filter(({ sequence, time }) => sequence >= from && time >= since && time < until)
    const [reader, found] = [FileRing.read(path, { since, until, from }), []]
    if (round % 3 === 0) found.push(...reader)
    else if (round % 3 === 1) for await (const record of reader) found.push(record)
    else for (let batch; (batch = await reader.receiveMany(1 + below(50)));) found.push(...batch)
    t.deepEqual([found, reader.missed, reader.position], [wanted, 0, 3000])
    reader.close()
  }
  const early = all.filter(({ time }) => time < 7)
  t.deepEqual(recordsOf(path, { until: new Date(7) }), early)
})

test('a record whose time is damaged is missed, and not left out', (t) => {
  const path = fileWithTimes([...'abcd'], [1, 2, 3, 9])
  overwrite(path, AREA_AT + 40 + 24, Buffer.of(10))
  const reader = FileRing.read(path, { since: 5 })
  t.deepEqual([Array.from(reader, ({ sequence }) => sequence), reader.missed], [[3], 1])
  reader.close()
})

// Windows cannot replace a file that a reader has open.
when(isUnix)('the period holds in the file that a resize makes', (t) => {
  const path = fileWithTimes([...'abc'], [1, 5, 9])
  const reader = FileRing.read(path, { since: 5, until: 9 })
  FileRing.open(path, { capacity: 2 * SMALL, resize: true }).close()
  t.like([...reader], [{ sequence: 1 }, undefined])
  reader.close()
})

test('following ends once until has passed, and a synced reader first waits for what is unsynced', async (t) => {
  const ring = newRing({ times: true, syncAfter: Infinity })
  ring.push('early')
  const until = Date.now() + 50
  const [plain, synced] = [false, true].map(async (isSynced) => {
    const [reader, values] = [FileRing.read(ring.path, { until, synced: isSynced, codec: 'text' }), []]
    for await (const { value } of reader) values.push(value)
    reader.close()
    return values
  })
  t.deepEqual(await plain, ['early'])
  t.true(Date.now() >= until)
  await setTimeout(20)
  ring.push('late')
  ring.close()
  t.deepEqual(await synced, ['early'])
})

test('bad times, and a file with none, give clear errors', (t) => {
  const path = fileOf(['a'], { times: true })
  for (const name of ['since', 'until']) {
    for (const value of ['15m', NaN, new Date(NaN), null, 1n]) {
      t.throws(() => FileRing.read(path, { [name]: value }), { message: new RegExp(`^${name} must be a valid Date`) })
    }
    t.throws(() => FileRing.read(fileOf([]), { [name]: 0 }), { code: 'ERR_RING_UNSUPPORTED', message: /times: true/ })
  }
  t.throws(() => newRing({ times: 1 }), { name: 'TypeError', message: /times/ })
  t.deepEqual(texts(path, { since: -Infinity, until: Infinity }), ['0:a'])
})

test('last counts the records of the period, as a filter over an array and a slice do', (t) => {
  const random = seeded(3)
  const times = Array.from({ length: 5000 }, (_, i) => 1000 + i + Math.floor(40 * random()))
  const path = fileWithTimes(times.map(String), times, { capacity: 2 ** 20 })
  for (const period of [
    { until: 1010 },
    { until: 2500 },
    { since: 1500, until: 5900 },
    { since: 7000 },
    { since: 0 },
  ]) {
    const inPeriod = [...times.keys()].filter(
      (i) => times[i] >= (period.since ?? 0) && times[i] < (period.until ?? 1e9),
    )
    for (const last of [0, 1, 3, 1024, 3000, Infinity]) {
      const reader = FileRing.read(path, { ...period, last })
      const found = Array.from(reader, ({ sequence }) => sequence)
      t.deepEqual([found, reader.missed], [inPeriod.slice(Math.max(inPeriod.length - last, 0)), 0])
      reader.close()
    }
  }
})

test('a stream leaves out the records outside the period, and their times', async (t) => {
  const path = fileWithTimes([...'abcde'], [1, 5, 2, 6, 9])
  t.is((await FileRing.read(path, { since: 5, until: 9 }).readable().toArray()).join(''), 'bd')
})
